import { z } from "zod";
import { UserError, within } from "../../api/errors.ts";
import type { Payload } from "../../api/json.ts";
import type { EmbeddingModel } from "../../api/resources.ts";
import type { DescriptorPlan } from "../../document/plan.ts";
import type { Embed } from "../../integrations/contract.ts";
import { embeddingProviders, loadProvider } from "../../integrations/index.ts";
import { count, readOptions } from "../../integrations/options.ts";
import type { Calls } from "../calls/calls.ts";
import type { Services } from "../loaded-agent.ts";
import { LiveSettings } from "../settings.ts";
import { guessTokens, ModelMeter } from "./model-meter.ts";
import type { Connections, ProviderKind } from "./providers.ts";

const EMBEDDING: ProviderKind<Embed> = {
  builtIn: (clazz, host) => loadProvider(embeddingProviders, clazz, host),
  own: (instance: Payload) => async (texts, signal) => ({ vectors: await instance.embed(texts, { signal }) }),
};

export interface LoadedEmbeddingModel {
  /** Changes when an edit could change a vector. */
  identity: unknown;
  /** Not journalled: for a store, whose own call is. */
  embed(texts: readonly string[], signal: AbortSignal): Promise<number[][]>;
  handle(calls: Calls): EmbeddingModel;
}

export async function loadEmbeddingModel(
  plan: DescriptorPlan,
  connections: Connections,
  services: Services,
): Promise<LoadedEmbeddingModel> {
  const { name, clazz } = plan;
  const settings = new LiveSettings(plan.settings, services.secrets);
  const { connection, ...known } = settings.identity();
  const { batch_size } = readOptions(z.object({ batch_size: count.default(clazz === "tongyi" ? 10 : 64) }), known);
  const { client, gate } = await connections.provider(plan, settings, EMBEDDING, "embed");
  const meter = new ModelMeter(name, services);
  const identity = [clazz, known, connections.modelOf({ ...known, connection: connection ?? null })];

  async function embedBatch(texts: string[], outer: AbortSignal): Promise<number[][]> {
    const { vectors } = await gate.pass<Awaited<ReturnType<Embed>>>({
      signal: outer,
      send: (signal) => meter.measure(() => client()(texts, signal)),
      tokens: { guess: () => guessTokens(texts), used: (reply) => reply.promptTokens },
      onRetry: (wait, error) => meter.retried(wait, error),
    });
    if (vectors?.length !== texts.length)
      throw new UserError(`It gave ${vectors?.length ?? 0} vectors for ${texts.length} texts.`);
    return vectors.map((vector) => Array.from(vector));
  }

  const embed: LoadedEmbeddingModel["embed"] = (texts, signal) =>
    within(`Embedding model ${name} failed`, async () => {
      if (texts.some((text) => typeof text !== "string")) throw new UserError("Only text can be embedded.");
      const vectors: number[][] = [];
      for (let at = 0; at < texts.length; at += batch_size)
        vectors.push(...(await embedBatch(texts.slice(at, at + batch_size), signal)));
      return vectors;
    });

  const handle = (calls: Calls): EmbeddingModel => ({
    async embed(input: string | readonly string[]): Promise<Payload> {
      const request = Array.isArray(input) ? input : [input];
      const vectors = await calls.make({ kind: "embedding", name, request, setup: identity }, () =>
        embed(request, calls.signal),
      );
      return Array.isArray(input) ? vectors : vectors[0];
    },
  });
  return { identity, embed, handle };
}
