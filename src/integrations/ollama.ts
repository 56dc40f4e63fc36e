import { type ChatResponse, type Message, Ollama, type Options, type Tool } from "ollama/browser";
import { z } from "zod";
import type { ChatMessage } from "../api/chat-message.ts";
import type { Chat, ChatReply, ChatRequest, Embed, ProviderConfig } from "./contract.ts";
import { fetchOk, HttpError } from "./http.ts";
import { anyMap, chatOptions, count, flag, modelOf, readOptions, replyLimit, text, textMap } from "./options.ts";
import { withoutBigints } from "./wire.ts";

const connectionOptions = z.object({
  base_url: text.optional(),
  endpoint: text.optional(),
  host: text.optional(),
  api_key: text.optional(),
  default_headers: textMap,
});
const keepAlive = z.union([z.number(), z.string()]).optional();
const setupOptions = chatOptions.extend({
  num_ctx: count.optional(),
  keep_alive: keepAlive,
  think: z.union([flag, z.enum(["low", "medium", "high"])]).optional(),
});
const embedOptions = z.object({
  model: text.optional(),
  truncate: flag.optional(),
  dimensions: count.optional(),
  keep_alive: keepAlive,
  additional_kwargs: anyMap,
});

/** No tokenizer packs more text than this into a token, so a lower count means that the prompt was cut. */
const MOST_CHARACTERS_A_TOKEN = 8;

/**
 * The SDK takes no signal, so each call gets a client of its own, which costs nothing. `fetchOk` keeps errors from
 * the SDK, which would print them on standard output and drop their headers.
 */
function connect({ connection, connectionClazz }: ProviderConfig): (signal: AbortSignal) => Ollama {
  if (connectionClazz !== "ollama") throw new Error(`Its connection must have clazz ollama, not ${connectionClazz}.`);
  const { base_url, endpoint, host, api_key, default_headers } = readOptions(connectionOptions, connection);
  const headers = { ...(api_key && { Authorization: `Bearer ${api_key}` }), ...default_headers };
  return (signal) =>
    new Ollama({
      host: base_url ?? endpoint ?? host,
      headers,
      fetch: (url, init) => fetchOk(url, { ...init, signal }),
    });
}

export function ollamaChat(config: ProviderConfig): Chat {
  const client = connect(config);
  const setup = readOptions(setupOptions, config.setup);
  const model = modelOf(setup, config.connection);
  const { temperature, num_ctx, keep_alive } = setup;
  const options = { temperature, num_ctx, num_predict: replyLimit(setup), ...setup.additional_kwargs } as Options;
  let think = setup.think;

  async function ask({ messages, tools, outputSchema, correcting, signal, onChunk }: ChatRequest): Promise<ChatReply> {
    // A format keeps the model from calling tools, so it replaces them only once an answer has gone wrong.
    const offered = correcting ? [] : tools.map((tool) => ({ type: "function", function: tool }) as Tool);
    const format = offered.length || setup.structured_output_strategy === "prompt" ? undefined : outputSchema;
    const body = { model, messages: messages.map(toWire), tools: offered, format, think, keep_alive, options };
    if (!onChunk) return collect([await client(signal).chat(body)]);
    return collect(await client(signal).chat({ ...body, stream: true }), onChunk);
  }

  return async (request) => {
    if (request.builtInTools.length) throw new Error("Ollama has no built-in tools. Take them off this setup.");
    const thinking = think;
    const reply = await ask(request).catch((error: unknown) => {
      if (!thinking || !(error instanceof HttpError) || !/does not support thinking/.test(error.message)) throw error;
      if (think)
        config.host.logger.warn(`${model} cannot think, so it is asked without. Remove "think" from its setup.`);
      think = undefined;
      return ask(request);
    });
    if (wasCut(request, reply, options.num_ctx)) {
      config.host.logger.warn(
        `Ollama read ${reply.promptTokens} tokens of a prompt for ${model}, and has probably cut it. Raise num_ctx.`,
      );
    }
    return reply;
  };
}

/** Ollama cuts a prompt that is too long, and still reports success. */
function wasCut({ messages }: ChatRequest, { promptTokens }: ChatReply, contextSize = Infinity): boolean {
  if (!promptTokens) return false;
  const characters = messages.reduce((sum, { content }) => sum + content.length, 0);
  return (
    promptTokens >= contextSize - 1 || (promptTokens >= 1024 && characters > promptTokens * MOST_CHARACTERS_A_TOKEN)
  );
}

function toWire({ role, content, tool_calls, extra_args }: ChatMessage): Message {
  if (role === "tool") return { role, content, tool_name: extra_args.name };
  if (!tool_calls.length) return { role, content };
  const calls = tool_calls.map((call) => ({
    function: { name: call.function.name, arguments: withoutBigints(call.function.arguments) },
  }));
  return { role, content, thinking: extra_args.reasoning, tool_calls: calls };
}

async function collect(
  chunks: Iterable<ChatResponse> | AsyncIterable<ChatResponse>,
  onChunk?: (text: string) => void,
): Promise<ChatReply> {
  const reply: ChatReply = { content: "", reasoning: "", toolCalls: [] };
  for await (const { message, model, prompt_eval_count, eval_count, done_reason } of chunks) {
    if (!message) throw new Error("The reply has no message. Check that base_url is an Ollama server.");
    reply.content += message.content ?? "";
    reply.reasoning += message.thinking ?? "";
    for (const call of message.tool_calls ?? [])
      reply.toolCalls.push({ id: (call as { id?: string }).id, ...call.function });
    Object.assign(reply, { model, promptTokens: prompt_eval_count, completionTokens: eval_count });
    reply.truncated = done_reason === "length";
    onChunk?.(message.content ?? "");
  }
  return reply;
}

export function ollamaEmbed(config: ProviderConfig): Embed {
  const client = connect(config);
  const { additional_kwargs, ...setup } = readOptions(embedOptions, config.setup);
  const model = modelOf(setup, config.connection, "nomic-embed-text");
  return async (input, signal) => {
    const reply = await client(signal).embed({ ...setup, model, input, options: additional_kwargs });
    return { vectors: reply.embeddings, promptTokens: reply.prompt_eval_count };
  };
}
