import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { z } from "zod";
import { UserError, within } from "../api/errors.ts";
import type { Embed, ProviderConfig } from "./contract.ts";
import { anyMap, readOptions, text } from "./options.ts";

const PACKAGE = "@huggingface/transformers";

const setupOptions = z.object({
  model: text.default("Xenova/all-MiniLM-L6-v2"),
  cache_dir: text.optional(),
  dtype: text.default("fp32"),
  pooling: z.enum(["mean", "cls"]).default("mean"),
  additional_kwargs: anyMap,
});

/** The little that we use of the package, which is not installed when we are built. */
interface Transformers {
  pipeline(task: "feature-extraction", model: string, options: object): Promise<Extractor>;
}
type Extractor = (texts: string[], options: object) => Promise<{ tolist(): number[][] }>;

/** An ONNX model in this process: a folder beside the agent's code, or a name on the Hugging Face hub. */
export async function localEmbeddings(host: ProviderConfig["host"]): Promise<(config: ProviderConfig) => Embed> {
  const transformers = (await host.importPackage(PACKAGE)) as Transformers | undefined;
  if (!transformers) {
    throw new UserError(`clazz "local" needs an optional package. Run "npm install ${PACKAGE}" in the agent's folder.`);
  }
  return ({ setup }) => {
    const { model, cache_dir, dtype, pooling, additional_kwargs } = readOptions(setupOptions, setup);
    const folder = host.codeDirs.map((dir) => resolve(dir, model)).find(existsSync);
    const cache =
      cache_dir ?? join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "flink-agent-operator/models");
    let loading: Promise<Extractor> | undefined;
    return async (texts) => {
      loading ??= within(`Cannot load ${model}`, () =>
        transformers.pipeline("feature-extraction", folder ?? model, { cache_dir: cache, dtype, ...additional_kwargs }),
      ).catch((error: unknown) => {
        loading = undefined;
        throw error;
      });
      return { vectors: (await (await loading)(texts, { pooling, normalize: true })).tolist() };
    };
  };
}
