import type { OpenAI } from "openai";
import type { z } from "zod";
import type { ChatMessage } from "../../api/chat-message.ts";
import { stringifyJson } from "../../api/json.ts";
import type { Chat, ChatReply, ChatRequest, ProviderConfig } from "../contract.ts";
import { chatOptions, flag, modelOf, readOptions, replyLimit, text } from "../options.ts";
import { answeredId, callId } from "../wire.ts";
import { openAiClient } from "./client.ts";

const setupOptions = chatOptions.extend({
  strict: flag.default(false),
  store: flag.default(false),
  reasoning_effort: text.optional(),
  instructions: text.optional(),
});

type Body = OpenAI.Responses.ResponseCreateParamsNonStreaming;

/** OpenAI's responses API. */
export function responsesChat(config: ProviderConfig): Chat {
  const { responses } = openAiClient(config);
  const setup = readOptions(setupOptions, config.setup);
  const model = modelOf(setup, config.connection, "gpt-4o");
  return async (request) => {
    const { signal, onChunk } = request;
    const body = bodyOf(request, model, setup);
    if (!onChunk) return fromWire(await responses.create(body, { signal }), setup.store);
    let last: OpenAI.Responses.Response | undefined;
    for await (const event of await responses.create({ ...body, stream: true }, { signal })) {
      if (event.type === "error") throw new Error(event.message);
      if ("response" in event && /\.(completed|incomplete|failed)$/.test(event.type)) last = event.response;
      onChunk(event.type === "response.output_text.delta" ? event.delta : "");
    }
    if (!last) throw Object.assign(new Error("The stream ended before the reply did."), { code: "ECONNRESET" });
    return fromWire(last, setup.store);
  };
}

function bodyOf(request: ChatRequest, model: string, setup: z.output<typeof setupOptions>): Body {
  const { strict, store, reasoning_effort: effort, structured_output_strategy: strategy } = setup;
  const tools = [...request.tools.map((tool) => ({ type: "function", ...tool, strict })), ...request.builtInTools];
  const schema = request.outputSchema;
  const native = schema && (strategy === "native" || (strategy === "auto" && schema.type === "object"));
  return {
    model,
    input: request.messages.flatMap(toWire),
    instructions: setup.instructions,
    tools: tools.length ? tools : undefined,
    text: native ? { format: { type: "json_schema", name: "output", schema, strict } } : undefined,
    temperature: setup.temperature,
    max_output_tokens: replyLimit(setup),
    reasoning: effort && { effort },
    store,
    // With nothing stored, the model's reasoning survives a round of tools only if we carry it.
    include: effort && !store ? ["reasoning.encrypted_content"] : undefined,
    ...setup.additional_kwargs,
  } as Body;
}

function toWire(message: ChatMessage): object[] {
  const { role, content, tool_calls, extra_args } = message;
  if (role === "tool") return [{ type: "function_call_output", call_id: answeredId(message), output: content }];
  return [
    ...(extra_args.reasoning_items ?? []),
    ...(content || !tool_calls.length ? [{ role, content }] : []),
    ...tool_calls.map((call) => ({
      type: "function_call",
      call_id: callId(call),
      name: call.function.name,
      arguments: stringifyJson(call.function.arguments),
    })),
  ];
}

function fromWire(
  { output, error, model, usage, incomplete_details }: OpenAI.Responses.Response,
  stored: boolean,
): ChatReply {
  if (error) throw new Error(error.message);
  if (!output) throw new Error("The reply has no output. Check that the server has OpenAI's responses API.");
  if (incomplete_details?.reason === "content_filter")
    throw new Error("The provider's content filter withheld the reply.");
  const parts = output.flatMap((item) => (item.type === "message" ? item.content : []));
  const thoughts = output.filter((item) => item.type === "reasoning");
  const calls = output.filter((item) => item.type === "function_call");
  const carried = thoughts.filter((item) => stored || item.encrypted_content);
  return {
    content: parts.map((part) => (part.type === "refusal" ? part.refusal : part.text)).join(""),
    reasoning: thoughts
      .flatMap(({ summary, content }) => [...summary, ...(content ?? [])].map((part) => part.text))
      .join("\n"),
    toolCalls: calls.map((call) => ({ id: call.call_id, name: call.name, arguments: call.arguments })),
    model,
    promptTokens: usage?.input_tokens,
    completionTokens: usage?.output_tokens,
    truncated: incomplete_details?.reason === "max_output_tokens",
    extra: { reasoning_items: calls.length && carried.length ? carried : undefined },
  };
}
