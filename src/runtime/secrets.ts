import { join } from "node:path";
import { UserError } from "../api/errors.ts";
import { isJsonObject, type Json, stringifyJson } from "../api/json.ts";
import { readTextFile } from "../integrations/files.ts";

/** Anything shorter would blot out ordinary words. */
const SHORTEST = 4;
/** A placeholder key such as `ollama` must not be cut out of data that the agent works on. */
const SHORTEST_IN_DATA = 12;

/** Reads secrets, and remembers every value so that it can be kept out of messages. */
export class Secrets {
  readonly #dir: string | undefined;
  /** Longest first, since one may contain another. */
  #known: string[] = [];

  constructor(dir?: string) {
    this.#dir = dir;
  }

  /** Read afresh each time: Kubernetes swaps the file when its Secret changes. */
  read(name: string, key: string): string {
    const reference = `\${secret:${name}/${key}}`;
    if (!this.#dir) {
      throw new UserError(
        `${reference} needs a folder with the file ${name}/${key} in it. Name it with --secrets-dir.`,
      );
    }
    // Editors and `echo` end the file with a line break, which no header may hold.
    const value = readTextFile(join(this.#dir, name, key), reference).replace(/[\r\n]+$/, "");
    this.remember(value);
    return value;
  }

  remember(value: string): void {
    if (value.trim().length < SHORTEST || this.#known.includes(value)) return;
    const forms = [value, value.trim(), JSON.stringify(value).slice(1, -1), encodeURIComponent(value)];
    this.#known = [...new Set([...this.#known, ...forms])].sort((a, b) => b.length - a.length);
  }

  redact(text: string, shortest = SHORTEST): string {
    const cut = (rest: string, secret: string): string =>
      secret.length < shortest ? rest : rest.replaceAll(secret, "[redacted]");
    return this.#known.reduce(cut, text);
  }

  /** A call's result goes on to the journal, and so into checkpoints. */
  redactResult(result: Json): Json {
    return (this.#known[0]?.length ?? 0) < SHORTEST_IN_DATA ? result : this.redactJson(result, SHORTEST_IN_DATA);
  }

  /** A value on one short line. Redacted before it is cut, or half a secret would go unnoticed. */
  brief(value: unknown, length = 100): string {
    // JSON's quoting keeps line breaks and escape codes off the terminal.
    const text = this.redact(stringifyJson(value ?? null));
    return text.length > length ? `${text.slice(0, length - 1)}…` : text;
  }

  redactJson(value: Json, shortest = SHORTEST): Json {
    if (typeof value === "string") return this.redact(value, shortest);
    if (Array.isArray(value)) return value.map((item) => this.redactJson(item, shortest));
    if (!isJsonObject(value)) return value;
    return Object.fromEntries(
      Object.entries(value).map(([name, item]) => [this.redact(name, shortest), this.redactJson(item, shortest)]),
    );
  }
}
