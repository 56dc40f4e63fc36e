import type { OpenAI } from "openai";
import { z } from "zod";
import type { ChatMessage } from "../../api/chat-message.ts";
import { stringifyJson } from "../../api/json.ts";
import type { Chat, ChatReply, ChatRequest, ProviderConfig } from "../contract.ts";
import { chatOptions, countOrZero, flag, modelOf, readOptions, text } from "../options.ts";
import { answeredId, callId } from "../wire.ts";
import { openAiClient, SERVICES } from "./client.ts";

const setupOptions = chatOptions.extend({
  logprobs: flag.optional(),
  top_logprobs: countOrZero.optional(),
  strict: flag.optional(),
  reasoning_effort: text.optional(),
  model_of_azure_deployment: z.string().optional(),
});
type Setup = z.output<typeof setupOptions>;

/** A message or a piece of one, with the fields that compatible servers add. */
interface WireMessage {
  content?: string | null;
  refusal?: string | null;
  reasoning?: string | null;
  reasoning_content?: string | null;
  tool_calls?: WireCall[] | null;
}

interface WireCall {
  index?: number;
  id?: string | null;
  function?: { name?: string; arguments?: unknown };
  /** Gemini signs its calls, and refuses a history without the signatures. */
  extra_content?: unknown;
}

interface WireReply {
  model?: string;
  usage?: OpenAI.CompletionUsage | null;
  choices?: Array<{
    message?: WireMessage;
    delta?: WireMessage;
    finish_reason?: string | null;
    logprobs?: { content: unknown[] | null } | null;
  }>;
}

/** OpenAI's chat completions API, which most other providers speak too. */
export function completionsChat(config: ProviderConfig): Chat {
  const { completions } = openAiClient(config).chat;
  const setup = readOptions(setupOptions, config.setup);
  const model = modelOf(setup, config.connection, SERVICES[config.connectionClazz]?.chatModel);
  return async (request) => {
    const { signal, onChunk } = request;
    const body = bodyOf(request, model, setup, config.connectionClazz);
    const reply = new ReplyBuilder();
    if (onChunk) {
      const streamed = { ...body, stream: true as const, stream_options: { include_usage: true } };
      for await (const chunk of await completions.create(streamed, { signal })) onChunk(reply.add(chunk));
    } else {
      reply.add(await completions.create(body, { signal }));
    }
    const built = reply.build(Boolean(onChunk));
    return { ...built, model: setup.model_of_azure_deployment ?? built.model };
  };
}

function bodyOf(
  request: ChatRequest,
  model: string,
  setup: Setup,
  service: string,
): OpenAI.ChatCompletionCreateParamsNonStreaming {
  const strict = setup.strict || undefined;
  const functions = request.tools.map((tool) => ({ type: "function", function: { ...tool, strict } }));
  const tools = [...functions, ...request.builtInTools];
  const schema = takesSchema(request, setup, service) && { name: "output", schema: request.outputSchema, strict };
  return {
    model,
    messages: request.messages.map(toWire),
    tools: tools.length ? tools : undefined,
    response_format: schema ? { type: "json_schema", json_schema: schema } : undefined,
    temperature: setup.temperature,
    max_tokens: setup.max_tokens ?? setup.max_output_tokens,
    max_completion_tokens: setup.max_completion_tokens,
    logprobs: setup.logprobs || undefined,
    top_logprobs: (setup.logprobs && setup.top_logprobs) || undefined,
    reasoning_effort: setup.reasoning_effort,
    ...setup.additional_kwargs,
  } as OpenAI.ChatCompletionCreateParamsNonStreaming;
}

/** Only OpenAI's own models take a schema and tools together, and only an object at the schema's root. */
function takesSchema({ outputSchema, tools }: ChatRequest, setup: Setup, service: string): boolean {
  const strategy = setup.structured_output_strategy;
  if (!outputSchema || strategy !== "auto") return Boolean(outputSchema) && strategy === "native";
  return outputSchema.type === "object" && service !== "tongyi" && (service.includes("openai") || !tools.length);
}

function toWire(message: ChatMessage): object {
  const { role, content, tool_calls, extra_args } = message;
  if (role === "tool") return { role, content, tool_call_id: answeredId(message) };
  if (!tool_calls.length) return { role, content, partial: extra_args.partial };
  return {
    role,
    content: content || null,
    // Reasoning goes back in the field that it came in. A server that sent none may refuse either.
    ...(extra_args.reasoning_field && { [extra_args.reasoning_field]: extra_args.reasoning }),
    tool_calls: tool_calls.map((call, index) => ({
      id: callId(call),
      type: "function",
      function: { name: call.function.name, arguments: stringifyJson(call.function.arguments) },
      extra_content: extra_args.extra_content?.[index] ?? undefined,
    })),
  };
}

/** Adds up the chunks of a stream. A whole reply is a stream of one. */
class ReplyBuilder {
  readonly #reply: ChatReply = { content: "", reasoning: "", toolCalls: [] };
  readonly #calls: Array<ChatReply["toolCalls"][number] & Pick<WireCall, "index" | "extra_content">> = [];
  readonly #logprobs: unknown[] = [];
  #reasoningField: string | undefined;
  #seen = false;
  #finish: string | undefined;

  /** Returns the chunk's text. */
  add({ model, usage, choices }: WireReply): string {
    const reply = this.#reply;
    reply.model = model || reply.model;
    if (usage) Object.assign(reply, { promptTokens: usage.prompt_tokens, completionTokens: usage.completion_tokens });
    const choice = choices?.[0];
    this.#finish = choice?.finish_reason ?? this.#finish;
    const message = choice?.message ?? choice?.delta;
    if (!message) return "";
    this.#seen = true;
    this.#logprobs.push(...(choice?.logprobs?.content ?? []));
    const field = (["reasoning_content", "reasoning"] as const).find((name) => message[name]);
    if (field) {
      this.#reasoningField = field;
      reply.reasoning += message[field] as string;
    }
    for (const call of message.tool_calls ?? []) this.#addCall(call, choice?.delta !== undefined);
    const content = message.content || message.refusal || "";
    reply.content += content;
    return content;
  }

  #addCall({ index, id, function: part, extra_content }: WireCall, partial: boolean): void {
    // Some servers give no index, or the same one for every call: a new id then marks a new call.
    const open = partial ? this.#calls.findLast((call) => call.index === index) : undefined;
    const continues = open && (id ? id === open.id : index !== undefined || !part?.name);
    if (continues) {
      open.name ||= part?.name ?? "";
      open.arguments = `${open.arguments}${part?.arguments ?? ""}`;
    } else {
      this.#calls.push({
        index,
        id: id || undefined,
        name: part?.name ?? "",
        arguments: part?.arguments ?? "",
        extra_content,
      });
    }
  }

  build(streamed: boolean): ChatReply {
    if (!this.#seen)
      throw new Error("The reply has no choices. Check that the connection's URL ends with /v1 or the like.");
    if (streamed && !this.#finish) {
      throw Object.assign(new Error("The stream ended before the reply did."), { code: "ECONNRESET" });
    }
    if (this.#finish === "content_filter") throw new Error("The provider's content filter withheld the reply.");
    const signatures = this.#calls.map((call) => call.extra_content);
    const extra = {
      reasoning_field: this.#calls.length ? this.#reasoningField : undefined,
      extra_content: signatures.some(Boolean) ? signatures : undefined,
      logprobs: this.#logprobs.length ? this.#logprobs : undefined,
    };
    return { ...this.#reply, toolCalls: this.#calls, truncated: this.#finish === "length", extra };
  }
}
