import { createHash } from "node:crypto";
import { type Json, parseJson, stringifyJson, toJson } from "../api/json.ts";
import type { JournalStore } from "./contract.ts";

interface Entry {
  call: string;
  /** Left out when the call returned nothing. */
  result?: Json;
}

/**
 * One input's finished calls. A call is known by its own content and by how many equal calls came before it,
 * never by position: a replay after an edit must not be handed the answer to another question.
 */
export class Journal {
  readonly #store: JournalStore | undefined;
  readonly #entries = new Map<string, string>();
  readonly #counts = new Map<string, number>();

  constructor(store?: JournalStore) {
    this.#store = store;
    for (const text of store?.entries ?? []) this.#entries.set(decode(text).call, text);
  }

  /** Starts a further attempt at the same input. */
  rewind(): void {
    this.#counts.clear();
  }

  /** A call that throws is not recorded. A crash between the call and its record repeats the call. */
  async call<T>(content: unknown, perform: () => T | Promise<T>): Promise<T> {
    const call = this.#identify(content);
    const known = this.#entries.get(call);
    if (known !== undefined) return decode(known).result as T;
    const value = await perform();
    const result = value === undefined ? undefined : toJson(value, "The call's result");
    const text = stringifyJson({ call, result } satisfies Entry);
    this.#entries.set(call, text);
    await this.#store?.append(text);
    return result as T;
  }

  #identify(content: unknown): string {
    const digest = createHash("sha256").update(stringifyJson(content)).digest("base64url");
    const earlier = this.#counts.get(digest) ?? 0;
    this.#counts.set(digest, earlier + 1);
    return `${digest}.${earlier}`;
  }
}

function decode(text: string): Entry {
  return parseJson(text) as unknown as Entry;
}
