import { UserError } from "../api/errors.ts";
import { parseJson } from "../api/json.ts";

/** Reads text that an engine has kept for us, unless a newer release wrote it. */
export function parseStored<T extends { v: number }>(text: string, format: number, what: string): T {
  const stored = parseJson(text) as unknown as T;
  if (stored.v !== format)
    throw new UserError(`${what} has format ${stored.v}, from a newer release. Upgrade to read it.`);
  return stored;
}
