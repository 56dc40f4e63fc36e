/** What one file or document may hold. The operator checks whatever it is sent, so each limit bounds its work. */
export const LIMITS = {
  /** The most that the Kubernetes API takes in one request. It also bounds text after aliases and parameters. */
  bytes: 3 * 1024 * 1024,
  depth: 64,
  /** Keys' values and lists' items, with aliases expanded. */
  values: 100_000,
  agents: 100,
  conditionLength: 4096,
  diagnostics: 200,
} as const;

const EXCESS = {
  bytes: ["This holds more than 3 MiB.", "Move large texts into files that the agent's code reads."],
  depth: [`This nests more than ${LIMITS.depth} levels.`, "Flatten it."],
  values: [
    `This holds more than ${LIMITS.values} values, counting each alias in full.`,
    "Move data into files that the agent's code reads.",
  ],
} as const;

/** Thrown to leave a deep walk at once. Whoever started the walk reports it. */
export class LimitExceeded extends Error {
  readonly fix: string;

  constructor(limit: keyof typeof EXCESS) {
    super(EXCESS[limit][0]);
    this.fix = EXCESS[limit][1];
  }
}

/** Counts what a walk has produced. */
export class Budget {
  #values = 0;
  #characters = 0;

  spendValue(depth: number): void {
    if (depth > LIMITS.depth) throw new LimitExceeded("depth");
    if (++this.#values > LIMITS.values) throw new LimitExceeded("values");
  }

  spendText(text: string): void {
    this.#characters += text.length;
    if (this.#characters > LIMITS.bytes) throw new LimitExceeded("bytes");
  }
}
