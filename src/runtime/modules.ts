import { statSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { createJiti, type Jiti } from "jiti";
import * as zod from "zod";
import { messageOf, UserError } from "../api/errors.ts";
import * as api from "../api/index.ts";
import type { CodeRef } from "../document/plan.ts";
import { placeOf } from "./source-place.ts";

const ENDINGS = [".ts", ".js", ".mjs"];

/** Finds and loads the agent's own code. */
export class Modules {
  readonly #dirs: string[];
  readonly #preloaded: Record<string, object>;
  readonly #jiti: Jiti;

  constructor(dirs: string[], preloaded: Record<string, object> = {}) {
    this.#dirs = dirs;
    // jiti reads each import through a proxy, which is several times slower over a module than over a copy of it.
    this.#preloaded = { "flink-agent-operator": { ...api }, zod, "zod/v4": zod, ...preloaded };
    // No cache on disk: in a shared temporary folder another user could plant code there.
    this.#jiti = createJiti(join(dirs.at(-1) ?? process.cwd(), "agent"), {
      fsCache: false,
      virtualModules: this.#preloaded,
    });
  }

  /** The exported value. A function comes bound to its holder, so that static methods keep their `this`. */
  async resolve(ref: CodeRef): Promise<unknown> {
    if (ref.language && ref.language !== "typescript") {
      throw new UserError(
        `${ref.module} has type ${ref.language}, and a provider of your own must be TypeScript. Port it and remove "type".`,
      );
    }
    let holder: unknown;
    let value: unknown = await this.#load(ref.module);
    for (const name of ref.export) {
      holder = value;
      value = (holder as Record<string, unknown>)[name];
      if (value === undefined || value === null) {
        const known = Object.keys(holder as object).join(", ") || "nothing";
        throw new UserError(`Module ${ref.module} does not export ${ref.export.join(".")}. It has: ${known}.`);
      }
    }
    return typeof value === "function" && ref.export.length > 1 ? value.bind(holder) : value;
  }

  /** An optional npm package, from beside the agent's code or beside ours. Node loads it, as it may be native. */
  async importPackage(name: string): Promise<object | undefined> {
    const parents = [...this.#dirs.map((dir) => pathToFileURL(join(dir, "agent")).href), import.meta.url];
    const url = parents.map((parentURL) => this.#jiti.esmResolve(name, { parentURL, try: true })).find(Boolean);
    return url ? import(url) : undefined;
  }

  /** Whether a module is among the agent's own code, or else an npm package. */
  locate(module: string): "own" | "package" | undefined {
    if (Object.hasOwn(this.#preloaded, module) || this.#ownFile(module)) return "own";
    return this.#jiti.esmResolve(module, { try: true }) ? "package" : undefined;
  }

  #ownFile(module: string): string | undefined {
    return this.#dirs.flatMap((dir) => fileNames(module).map((name) => join(dir, name))).find(isFile);
  }

  async #load(module: string): Promise<object> {
    if (Object.hasOwn(this.#preloaded, module)) return this.#preloaded[module] as object;
    const file = this.#ownFile(module) ?? this.#jiti.esmResolve(module, { try: true });
    if (!file) {
      const places = this.#dirs.join(", ") || "no folder";
      throw new UserError(
        `Module ${module} was not found. Looked for ${fileNames(module).join(", ")} in ${places}, and for an npm package. ` +
          'If it is Python or Java, say so with "type".',
      );
    }
    try {
      return await this.#jiti.import<object>(file);
    } catch (error) {
      throw new UserError(`Module ${module} did not load${placeOf(error, this.#dirs)}: ${messageOf(error)}`);
    }
  }
}

function fileNames(module: string): string[] {
  if (ENDINGS.some((ending) => module.endsWith(ending))) return [module];
  return [...new Set([module, module.replaceAll(".", "/")])].flatMap((stem) => ENDINGS.map((ending) => stem + ending));
}

function isFile(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
}
