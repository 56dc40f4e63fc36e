import { z } from "zod";
import type { Embed, ProviderConfig } from "../contract.ts";
import { anyMap, count, modelOf, readOptions, text } from "../options.ts";
import { openAiClient } from "./client.ts";

const setupOptions = z.object({
  model: text.optional(),
  encoding_format: z.enum(["float", "base64"]).default("float"),
  dimensions: count.optional(),
  dimension: count.optional(),
  user: text.optional(),
  text_type: text.optional(),
  additional_kwargs: anyMap,
});

export function openAiEmbed(config: ProviderConfig): Embed {
  const { embeddings } = openAiClient(config);
  const { dimension, additional_kwargs, ...setup } = readOptions(setupOptions, config.setup);
  const model = modelOf(setup, config.connection, config.clazz === "tongyi" ? "text-embedding-v4" : undefined);
  // Left to itself, the SDK asks for base64 and decodes it.
  const encoding_format = setup.encoding_format === "float" ? ("float" as const) : undefined;
  const body = { dimensions: dimension, ...setup, model, encoding_format, ...additional_kwargs };
  return async (input, signal) => {
    const { data, usage } = await embeddings.create({ ...body, input }, { signal });
    const vectors = (data ?? []).toSorted((a, b) => a.index - b.index).map(({ embedding }) => Array.from(embedding));
    return { vectors, promptTokens: usage?.prompt_tokens };
  };
}
