import type { Path } from "./diagnostic.ts";

/** The operator checks whatever it is sent, on the thread that serves every agent. Each limit bounds that work. */
export const LIMITS = {
  /** The most that the Kubernetes API takes in one request. It also bounds text after aliases and parameters. */
  bytes: 3 * 1024 * 1024,
  depth: 64,
  /** Keys' values and lists' items, with aliases expanded. */
  values: 50_000,
  /** Characters in the keys that lead to one value. */
  pathLength: 1024,
  documentsInFile: 1000,
  documentsFrom: 32,
  agents: 100,
  /** In one section of an agent, or in one shared section. */
  entries: 1000,
  namespaceLength: 512,
  conditionLength: 2048,
  allConditionsLength: 50_000,
  diagnostics: 200,
  /** Searches for what a word may be a misspelling of. */
  searches: 1000,
} as const;

const MOVE_DATA = "Move data into files that the agent's code reads.";

const EXCESS = {
  bytes: ["This holds more than 3 MiB.", MOVE_DATA],
  depth: [`This nests more than ${LIMITS.depth} levels.`, "Flatten it."],
  values: [`This holds more than ${LIMITS.values} values, counting each alias in full.`, MOVE_DATA],
  pathLength: [`The keys that lead to a value here exceed ${LIMITS.pathLength} characters.`, "Shorten them."],
  documentsInFile: [`This holds more than ${LIMITS.documentsInFile} YAML documents.`, "Split the file."],
} as const;

/** Thrown to leave a deep walk at once. Whoever started the walk reports it. */
export class LimitExceeded extends Error {
  readonly fix: string;

  constructor(limit: keyof typeof EXCESS) {
    super(EXCESS[limit][0]);
    this.fix = EXCESS[limit][1];
  }
}

/** Counts what a walk has produced. Paths are from the root of the document. */
export class Budget {
  #values = 0;
  #characters = 0;

  spendValue(path: Path): void {
    if (path.length > LIMITS.depth) throw new LimitExceeded("depth");
    if (++this.#values > LIMITS.values) throw new LimitExceeded("values");
    const length = path.reduce<number>((sum, step) => sum + (typeof step === "string" ? step.length : 0), 0);
    if (length > LIMITS.pathLength) throw new LimitExceeded("pathLength");
  }

  spendText(text: string): void {
    this.#characters += text.length;
    if (this.#characters > LIMITS.bytes) throw new LimitExceeded("bytes");
  }

  /** All that lies inside a value that is already built. */
  spendContents(value: unknown, path: Path): void {
    if (typeof value === "string") this.spendText(value);
    if (typeof value !== "object" || value === null) return;
    for (const [key, item] of Object.entries(value)) {
      const inner = [...path, key];
      this.spendValue(inner);
      this.spendText(key);
      this.spendContents(item, inner);
    }
  }
}
