import { ChatMessage, type ChatMessageInit, type ToolCall, toMessages } from "./chat-message.ts";
import { Event, viewAs } from "./event.ts";
import { EventType } from "./event-type.ts";
import type { JsonObject, Payload } from "./json.ts";
import type { PromptArgs } from "./prompt.ts";
import type { ChatOptions } from "./resources.ts";
import { toJsonSchema } from "./schema.ts";

export interface ChatRequestInit extends Omit<ChatOptions, "onText"> {
  /** The name of a chat model setup. */
  model: string;
  messages?: readonly ChatMessageInit[];
}

/** Asks a model, runs the tools that it calls, and ends in one `ChatResponseEvent`. */
export class ChatRequestEvent extends Event {
  static readonly EVENT_TYPE = EventType.ChatRequest;

  constructor({ model, messages, promptArgs = {}, outputSchema, history }: ChatRequestInit) {
    super(EventType.ChatRequest, {
      model,
      messages: toMessages(messages),
      prompt_args: promptArgs,
      output_schema: outputSchema ? toJsonSchema(outputSchema) : null,
      history: history && toMessages(history),
    });
  }

  static fromEvent(event: Event): ChatRequestEvent {
    return viewAs(ChatRequestEvent, event);
  }

  get model(): string {
    return this.attributes.model;
  }

  get messages(): ChatMessage[] {
    return toMessages(this.attributes.messages ?? []);
  }

  get history(): ChatMessage[] {
    return toMessages(this.attributes.history ?? []);
  }

  get promptArgs(): PromptArgs {
    return this.attributes.prompt_args ?? {};
  }

  get outputSchema(): JsonObject | undefined {
    return this.attributes.output_schema ?? undefined;
  }
}

export interface ChatResponseInit {
  requestId: string;
  response: ChatMessageInit;
  retryCount?: number;
  totalRetryWaitSec?: number;
}

export class ChatResponseEvent extends Event {
  static readonly EVENT_TYPE = EventType.ChatResponse;

  constructor({ requestId, response, retryCount = 0, totalRetryWaitSec = 0 }: ChatResponseInit) {
    super(EventType.ChatResponse, {
      request_id: requestId,
      response: new ChatMessage(response),
      retry_count: retryCount,
      total_retry_wait_sec: totalRetryWaitSec,
    });
  }

  static fromEvent(event: Event): ChatResponseEvent {
    return viewAs(ChatResponseEvent, event);
  }

  /** The id of the `ChatRequestEvent` that this answers. */
  get requestId(): string {
    return this.attributes.request_id;
  }

  get response(): ChatMessage {
    return new ChatMessage(this.attributes.response);
  }

  /** The checked answer, when the request had an output schema. */
  get structuredOutput(): Payload {
    return this.response.extra_args.structured_output;
  }
}

export class ToolRequestEvent extends Event {
  static readonly EVENT_TYPE = EventType.ToolRequest;

  /** With a `model`, only the tools that its setup lists may be called. */
  constructor({ model, toolCalls }: { model?: string; toolCalls: ToolCall[] }) {
    super(EventType.ToolRequest, { model, tool_calls: toolCalls });
  }

  static fromEvent(event: Event): ToolRequestEvent {
    return viewAs(ToolRequestEvent, event);
  }

  get model(): string | undefined {
    return this.attributes.model ?? undefined;
  }

  get toolCalls(): ToolCall[] {
    return this.attributes.tool_calls;
  }
}

/** Each map is by call id. */
export interface ToolResponseInit {
  requestId: string;
  responses: Record<string, Payload>;
  externalIds?: Record<string, string | null>;
  success?: Record<string, boolean>;
  error?: Record<string, string>;
}

export class ToolResponseEvent extends Event {
  static readonly EVENT_TYPE = EventType.ToolResponse;

  constructor({ requestId, responses, externalIds = {}, success = {}, error = {} }: ToolResponseInit) {
    super(EventType.ToolResponse, { request_id: requestId, responses, external_ids: externalIds, success, error });
  }

  static fromEvent(event: Event): ToolResponseEvent {
    return viewAs(ToolResponseEvent, event);
  }

  get requestId(): string {
    return this.attributes.request_id;
  }

  /** A failed call's response is the text that the model is given. */
  get responses(): Record<string, Payload> {
    return this.attributes.responses;
  }

  get success(): Record<string, boolean> {
    return this.attributes.success;
  }

  get error(): Record<string, string> {
    return this.attributes.error;
  }
}
