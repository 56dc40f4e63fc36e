import type { ChatMessage, ToolCall } from "../api/chat-message.ts";
import { stringifyJson } from "../api/json.ts";

// How our messages map to what most providers call the same things.

/** The id by which the provider knows a call. */
export function callId({ id, original_id }: ToolCall): string {
  return original_id ?? id;
}

/** The id of the call that a tool message answers. Flink Agents spells it in two ways. */
export function answeredId({ extra_args }: ChatMessage): string {
  return extra_args.external_id ?? extra_args.externalId ?? "";
}

/** A call's arguments for an SDK that would choke on a `bigint`. */
export function plainArguments(call: ToolCall): Record<string, unknown> {
  return JSON.parse(stringifyJson(call.function.arguments));
}
