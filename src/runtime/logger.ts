import { inspect } from "node:util";
import type { Logger } from "../api/context.ts";
import { messageOf } from "../api/errors.ts";
import { type Json, toJson } from "../api/json.ts";
import type { Secrets } from "./secrets.ts";

/** `target` with the secrets taken out of all that is logged, and `bound` added to it. */
export function redactingLogger(target: Logger, secrets: Secrets, bound: object = {}): Logger {
  const at =
    (level: keyof Logger): Logger["info"] =>
    (first, second) => {
      const hasFields = typeof first === "object" && first !== null;
      const fields = first instanceof Error ? { error: first } : hasFields ? first : {};
      const entries = Object.entries({ ...bound, ...fields }).filter(([, value]) => value !== undefined);
      const shown = Object.fromEntries(entries.map(([name, value]) => [name, secrets.redactJson(loggable(value))]));
      target[level](shown, secrets.redact(String(hasFields ? (second ?? "") : first)));
    };
  return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}

/** Logging must never fail a run, whatever it is given. */
function loggable(value: unknown): Json {
  if (value instanceof Error) return messageOf(value);
  try {
    return toJson(value, "");
  } catch {
    return inspect(value, { maxStringLength: null });
  }
}
