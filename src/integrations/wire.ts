import type { ChatMessage, ToolCall } from "../api/chat-message.ts";

// How our messages map to what most providers call the same things.

/** The id by which the provider knows a call. */
export function callId({ id, original_id }: ToolCall): string {
  return original_id ?? id;
}

/** The id of the call that a tool message answers. Flink Agents spells it in two ways. */
export function answeredId({ extra_args }: ChatMessage): string {
  return extra_args.external_id ?? extra_args.externalId ?? "";
}

/** Arguments for an SDK that cannot write a `bigint`. It goes as a string, since a number would be another id. */
export function withoutBigints(args: object): Record<string, unknown> {
  return JSON.parse(JSON.stringify(args, (_, value: unknown) => (typeof value === "bigint" ? String(value) : value)));
}
