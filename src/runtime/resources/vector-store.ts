import { UserError, within } from "../../api/errors.ts";
import type { Payload } from "../../api/json.ts";
import type { Document, VectorStore } from "../../api/resources.ts";
import type { DescriptorPlan } from "../../document/plan.ts";
import type { Embedded, Store } from "../../integrations/contract.ts";
import { loadProvider, storeProviders } from "../../integrations/index.ts";
import type { Calls } from "../calls/calls.ts";
import { digestOf } from "../calls/journal.ts";
import type { Services } from "../loaded-agent.ts";
import { derive, LiveSettings } from "../settings.ts";
import type { LoadedEmbeddingModel } from "./embedding-model.ts";
import { Gate } from "./gate.ts";
import { hostOf, ownClass, type Provider, unreachable } from "./providers.ts";

const READ_ONLY = "It cannot be changed while the agent runs. Edit its files, or use chroma.";

export async function loadVectorStore(
  plan: DescriptorPlan,
  models: ReadonlyMap<string, LoadedEmbeddingModel>,
  services: Services,
): Promise<(calls: Calls) => VectorStore> {
  const { name } = plan;
  const settings = new LiveSettings(plan.settings, services.secrets);
  const { embedding_model, collection: defaultCollection, paths, chunk_size } = settings.identity();
  const model = models.get(String(embedding_model));
  if (!model) throw new UserError("embedding_model must name one of the agent's embedding_model_setups.");
  const { client, gate } = await openStore(plan, settings, model, services);
  const setup = [plan.clazz, defaultCollection, paths, chunk_size, model.identity];

  return (calls) => {
    const { signal: outer } = calls;
    const journalled = <T>(request: object, perform: () => Promise<T>): Promise<T> =>
      within(`Vector store ${name} failed`, () =>
        calls.make({ kind: "store", name, request, setup, summary }, perform),
      );
    const change = async (method: "add" | "delete", items: Payload[], collection?: string): Promise<void> => {
      if (!client()[method]) throw new UserError(READ_ONLY);
      // To some stores, no ids means all of them.
      if (items.length)
        await gate.pass({ signal: outer, send: async (signal) => client()[method]?.(items, collection, signal) });
    };
    return {
      query: ({ queryText, limit = 10, filters, collection }) =>
        journalled({ queryText, limit, filters, collection }, async () => {
          if (typeof queryText !== "string") throw new UserError("A query needs queryText, a string.");
          if (!Number.isInteger(limit) || limit < 1)
            throw new UserError(`A query cannot ask for ${limit} results. Ask for 1 or more.`);
          const [embedding = []] = await model.embed([queryText], outer);
          const query = { queryText, limit, filters, collection, embedding };
          return gate.pass({ signal: outer, send: async (signal) => client().query(query, signal) });
        }),
      add: (documents, collection) =>
        journalled({ add: documents, collection }, async () => {
          const complete = await embedAll(documents, model, outer);
          const distinct = [...new Map(complete.map((document) => [document.id, document])).values()];
          await change("add", distinct, collection);
          return complete.map(({ id }) => id);
        }),
      delete: (ids, collection) =>
        journalled({ delete: ids, collection }, () => change("delete", [...ids], collection)),
    };
  };
}

async function openStore(
  { clazz }: DescriptorPlan,
  settings: LiveSettings,
  model: LoadedEmbeddingModel,
  services: Services,
): Promise<Provider<Store>> {
  if (services.recording) return { client: unreachable, gate: new Gate({}, "") };
  let client: () => Store;
  if (typeof clazz === "string") {
    const host = hostOf(services);
    const create = await loadProvider(storeProviders, clazz, host);
    // An index serves all runs, so it does not stop with the one that began it.
    client = derive([settings], (options) =>
      create({ options, host, embed: (texts) => model.embed(texts, services.closing) }),
    );
  } else {
    client = derive([settings], await ownClass(clazz, services, "query")) as () => Store;
  }
  client();
  return { client, gate: new Gate(settings.current(), "") };
}

/** An id made from the content lets a repeated `add` replace its own documents. */
async function embedAll(
  documents: Parameters<VectorStore["add"]>[0],
  model: LoadedEmbeddingModel,
  signal: AbortSignal,
): Promise<Embedded[]> {
  const vectors = await model.embed(
    documents.filter(({ embedding }) => !embedding).map(({ content }) => content),
    signal,
  );
  return documents.map(({ id, content, metadata = {}, embedding }) => ({
    id: String(id ?? digestOf([content, metadata])),
    content,
    metadata,
    embedding: embedding ?? (vectors.shift() as number[]),
  }));
}

function summary(result: unknown): string {
  return Array.isArray(result)
    ? result
        .map((item: Document | string) => (typeof item === "string" ? item : item.id))
        .slice(0, 10)
        .join(", ")
    : "";
}
