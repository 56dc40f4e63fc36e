import { Anthropic } from "@anthropic-ai/sdk";
import { z } from "zod";
import type { ChatMessage } from "../api/chat-message.ts";
import { UserError } from "../api/errors.ts";
import { MAX_SECONDS } from "../document/options.ts";
import type { Chat, ChatReply, ChatRequest, ProviderConfig } from "./contract.ts";
import { leanFetch } from "./http.ts";
import { chatOptions, flag, httpUrl, modelOf, readOptions, replyLimit, text, textMap } from "./options.ts";
import { answeredId, callId, withoutBigints } from "./wire.ts";

const connectionOptions = z.object({
  api_key: text.optional(),
  api_base_url: httpUrl.optional(),
  base_url: httpUrl.optional(),
  default_headers: textMap,
});
const setupOptions = chatOptions.extend({ json_prefill: flag.default(false), strict_tools: flag.default(false) });

type Body = Anthropic.MessageCreateParamsNonStreaming;

/** Times that we let the provider go on after it has paused a turn of its own tools. */
const MAX_PAUSES = 10;

export function anthropicChat(config: ProviderConfig): Chat {
  const { messages } = connect(config);
  const setup = readOptions(setupOptions, config.setup);
  const model = modelOf(setup, config.connection, "claude-sonnet-4-20250514");

  function send(body: Body, { signal, onChunk }: ChatRequest): Promise<Anthropic.Message> {
    if (!onChunk) return messages.create(body, { signal });
    const stream = messages.stream(body, { signal });
    stream.on("streamEvent", (event) =>
      onChunk(event.type === "content_block_delta" && event.delta.type === "text_delta" ? event.delta.text : ""),
    );
    return stream.finalMessage();
  }

  return async (request) => {
    const body = bodyOf(request, model, setup);
    // A reply that has begun with a brace cannot call a tool.
    const prefill = setup.json_prefill && !body.tools && !body.output_config?.format ? "{" : "";
    if (prefill) {
      body.messages.push({ role: "assistant", content: prefill });
      request.onChunk?.(prefill);
    }
    const turns = [await send(body, request)];
    for (let last = turns[0]; last?.stop_reason === "pause_turn"; last = turns.at(-1)) {
      if (turns.length > MAX_PAUSES) throw new Error(`The provider paused its turn more than ${MAX_PAUSES} times.`);
      body.messages.push({ role: "assistant", content: last.content as Anthropic.ContentBlockParam[] });
      turns.push(await send(body, request));
    }
    return fromWire(turns, prefill);
  };
}

function connect({ connection, connectionClazz }: ProviderConfig): Anthropic {
  if (connectionClazz !== "anthropic")
    throw new UserError(`Its connection must have clazz anthropic, not ${connectionClazz}.`);
  const options = readOptions(connectionOptions, connection);
  const apiKey = options.api_key || process.env.ANTHROPIC_API_KEY;
  if (!apiKey)
    throw new UserError('Its connection needs an api_key, such as "${secret:llm/api-key}", or ANTHROPIC_API_KEY.');
  return new Anthropic({
    apiKey,
    authToken: null,
    baseURL: options.api_base_url ?? options.base_url,
    defaultHeaders: options.default_headers,
    fetch: leanFetch,
    // The runtime retries and keeps time, in the same way for every provider.
    maxRetries: 0,
    timeout: MAX_SECONDS * 1000,
  });
}

function bodyOf(request: ChatRequest, model: string, setup: z.output<typeof setupOptions>): Body {
  const system = request.messages
    .filter(({ role }) => role === "system")
    .map(({ content }) => content)
    .join("\n\n");
  const turns = mergeTurns(request.messages.filter(({ role }) => role !== "system").map(toWire));
  const strict = setup.strict_tools || undefined;
  const functions = request.tools.map(({ parameters, ...tool }) => ({ ...tool, input_schema: parameters, strict }));
  const tools = [...functions, ...request.builtInTools];
  // Older models refuse a schema, and all refuse much of JSON Schema, so it is sent only when asked for.
  const schema = setup.structured_output_strategy === "native" ? request.outputSchema : undefined;
  return {
    model,
    max_tokens: replyLimit(setup) ?? 1024,
    // The API needs a user's turn, so a prompt of system messages alone becomes one.
    system: (turns.length && system) || undefined,
    messages: turns.length ? turns : [{ role: "user", content: system }],
    tools: tools.length ? tools : undefined,
    output_config: schema && { format: { type: "json_schema", schema } },
    temperature: setup.temperature,
    ...setup.additional_kwargs,
  } as Body;
}

interface Turn {
  role: "user" | "assistant";
  content: object[];
}

function toWire(message: ChatMessage): Turn {
  const { role, content, tool_calls, extra_args } = message;
  if (role === "tool") {
    const result = { type: "tool_result", tool_use_id: answeredId(message), content, is_error: extra_args.is_error };
    return { role: "user", content: [result] };
  }
  const calls = tool_calls.map((call) => ({
    type: "tool_use",
    id: callId(call),
    name: call.function.name,
    input: withoutBigints(call.function.arguments),
  }));
  return {
    role: role === "assistant" ? role : "user",
    content: extra_args.content_blocks ?? [...(content ? [{ type: "text", text: content }] : []), ...calls],
  };
}

/** The results of one reply's calls must come in one turn, and no turn may be empty. */
function mergeTurns(turns: Turn[]): Turn[] {
  const merged: Turn[] = [];
  for (const { role, content } of turns.filter((turn) => turn.content.length)) {
    const last = merged.at(-1);
    if (last?.role === role) last.content.push(...content);
    else merged.push({ role, content: [...content] });
  }
  return merged;
}

function fromWire(turns: Anthropic.Message[], prefill: string): ChatReply {
  const last = turns.at(-1) as Anthropic.Message;
  if (!last.content)
    throw new Error("The reply has no content. Check that the connection's URL does not end with /v1.");
  const blocks = turns.flatMap(({ content }) => content);
  const calls = blocks.filter((block) => block.type === "tool_use");
  const total = (count: (usage: Anthropic.Usage) => number): number =>
    turns.reduce((sum, { usage }) => sum + count(usage), 0);
  // Signed thinking and the provider's own tool results must go back exactly as they came.
  const verbatim = calls.length && blocks.some(({ type }) => type !== "text" && type !== "tool_use");
  return {
    content: prefill + blocks.map((block) => (block.type === "text" ? block.text : "")).join(""),
    reasoning: blocks.map((block) => (block.type === "thinking" ? block.thinking : "")).join(""),
    toolCalls: calls.map(({ id, name, input }) => ({ id, name, arguments: input })),
    model: last.model,
    promptTokens: total(
      (used) => used.input_tokens + (used.cache_creation_input_tokens ?? 0) + (used.cache_read_input_tokens ?? 0),
    ),
    completionTokens: total((used) => used.output_tokens),
    truncated: last.stop_reason === "max_tokens",
    extra: { content_blocks: verbatim ? blocks : undefined },
  };
}
