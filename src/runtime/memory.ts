import type { Memory } from "../api/context.ts";
import { UserError } from "../api/errors.ts";
import { isJsonObject, type Json, type JsonObject, parseJson, setField, stringifyJson, toJson } from "../api/json.ts";
import type { StoredMemory } from "./contract.ts";

const FORMAT = 1;

function childOf(node: Json | undefined, name: string): Json | undefined {
  return isJsonObject(node) && Object.hasOwn(node, name) ? node[name] : undefined;
}

/** One run's working copy of a key's memory. Nothing reaches the engine unless the run succeeds. */
export class MemoryTree implements Memory {
  readonly #stored: string | undefined;
  #root: JsonObject | undefined;
  #changed = false;

  constructor(stored?: string) {
    this.#stored = stored;
  }

  get<T>(path: string): T | undefined {
    const value = this.#find(path.split("."));
    return (typeof value === "object" ? toJson(value, path) : value) as T | undefined;
  }

  set(path: string, value: unknown): void {
    const copy = toJson(value, `The memory value ${path}`);
    const names = path.split(".");
    const last = names.pop() as string;
    let node = this.#values();
    for (const name of names) {
      if (childOf(node, name) === undefined) setField(node, name, {});
      const child = childOf(node, name);
      if (!isJsonObject(child))
        throw new UserError(`Cannot set memory at ${path}: ${name} is not an object. Delete it first.`);
      node = child;
    }
    setField(node, last, copy);
    this.#changed = true;
  }

  delete(path: string): void {
    const names = path.split(".");
    const last = names.pop() as string;
    const parent = this.#find(names);
    if (!isJsonObject(parent) || !Object.hasOwn(parent, last)) return;
    delete parent[last];
    this.#changed = true;
  }

  isExist(path: string): boolean {
    return this.#find(path.split(".")) !== undefined;
  }

  changes(): StoredMemory | undefined {
    if (!this.#changed) return undefined;
    const values = this.#values();
    return { text: Object.keys(values).length ? stringifyJson({ v: FORMAT, values }) : "" };
  }

  #find(names: string[]): Json | undefined {
    return names.reduce<Json | undefined>(childOf, this.#values());
  }

  #values(): JsonObject {
    this.#root ??= this.#stored ? decode(this.#stored) : {};
    return this.#root;
  }
}

function decode(text: string): JsonObject {
  const { v, values } = parseJson(text) as { v: number; values: JsonObject };
  if (v !== FORMAT) throw new UserError(`This key's memory has format ${v}, from a newer release. Upgrade to read it.`);
  return values;
}
