import type { Logger } from "../api/context.ts";
import type { Event } from "../api/event.ts";
import { isJsonObject, type Json } from "../api/json.ts";
import type { AgentOptions } from "../document/options.ts";
import type { Secrets } from "./secrets.ts";

const LIMITS = { text: 2000, items: 20, depth: 5 };

export type EventLog = (event: Event, key: string) => void;

/** Flink Agents' event log, with its levels and field names, as lines of the agent's own log. */
export function eventLog(
  level: AgentOptions["agent.event-log.level"],
  logger: Logger,
  secrets: Secrets,
): EventLog | undefined {
  if (level === "OFF") return undefined;
  return ({ id, type, attributes, upstreamEventId, upstreamActionName }, key) =>
    logger.info(
      {
        timestamp: new Date().toISOString(),
        logLevel: level,
        key,
        eventId: id,
        eventType: type,
        // Redacted before it is cut, or half a secret would go unnoticed.
        eventAttributes: level === "VERBOSE" ? attributes : shorten(secrets.redactJson(attributes), 0),
        upstreamEventId,
        upstreamActionName,
      },
      "event",
    );
}

function shorten(value: Json, depth: number): Json {
  if (typeof value === "string" && value.length > LIMITS.text) {
    return `${value.slice(0, LIMITS.text)}… (${value.length - LIMITS.text} more characters)`;
  }
  if (typeof value !== "object" || value === null) return value;
  if (depth >= LIMITS.depth) return "… (nested deeper)";
  if (isJsonObject(value)) {
    return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, shorten(item, depth + 1)]));
  }
  const items = value.slice(0, LIMITS.items).map((item) => shorten(item, depth + 1));
  return value.length > LIMITS.items ? [...items, `… (${value.length - LIMITS.items} more items)`] : items;
}
