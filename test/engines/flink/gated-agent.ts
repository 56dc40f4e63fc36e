import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { folderWith } from "../../support/cli.ts";
import { committed, flinkForTest, type Setup } from "../../support/flink/standalone.ts";
import { agentDoing, DOCUMENT, jsonLines, linesOf } from "../conformance.ts";

/**
 * An agent on a real Flink that makes one journaled call for each input, then waits while its gate is shut, as it
 * would on a stalled model. It emits the input's number and the key's count.
 */
export function gatedAgent() {
  const folder = folderWith({
    "in/.keep": "",
    ...agentDoing(
      `await ctx.durable(() => appendFileSync(here("calls"), input.n + "\\n"));
      while (existsSync(here("shut"))) await new Promise((resolve) => setTimeout(resolve, 50));
      if (input.poison === "exit") process.exit(3);
      if (input.poison === "throw") throw new Error("no good");
      while (input.poison === "loop");
      emit({ k: input.k, n: input.n, count: count() });`,
      `import { appendFileSync, existsSync } from "node:fs";
      const here = (name) => new URL(name, import.meta.url);`,
    ),
  });
  const at = (name: string) => join(folder, name);
  let files = 0;
  return {
    at,
    shut: () => writeFileSync(at("shut"), ""),
    open: () => rmSync(at("shut")),
    calls: () => (existsSync(at("calls")) ? linesOf(readFileSync(at("calls"), "utf8")).map(Number) : []),
    results: (folder = "out") => committed(at(folder)).sort((a, b) => a.n - b.n),
    letters: () => committed(at("dead")),

    feed(inputs: object[]) {
      writeFileSync(at("in/.next"), jsonLines(inputs));
      renameSync(at("in/.next"), at(`in/${++files}.jsonl`));
    },

    start({ watch = true, job = {}, ...setup }: Partial<Setup> & { watch?: boolean } = {}) {
      const input = { keyBy: "k", files: { path: at("in"), watch } };
      const output = { files: { path: at("out") } };
      return flinkForTest({ folder, document: DOCUMENT, ...setup, job: { input, output, ...job } });
    },
  };
}

/** Inputs `from` up to `to`, dealt over `keys` keys. */
export const inputs = (from: number, to: number, keys: number) =>
  Array.from({ length: to - from }, (_, index) => ({ k: (from + index) % keys, n: from + index }));

/** What those inputs give when each is counted once, in order. */
export const counted = (to: number, keys: number) =>
  inputs(0, to, keys).map((input) => ({ ...input, count: Math.floor(input.n / keys) + 1 }));
