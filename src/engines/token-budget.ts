import type { AgentRuntime } from "../runtime/agent-runtime.ts";

/** Tokens used in the period that ends at `endsAt`, in milliseconds since 1970. */
export interface Spent {
  endsAt: number;
  tokens: number;
}

type Metered = Pick<AgentRuntime, "options" | "metrics" | "logger">;

const TOKEN_METRICS = ["model_prompt_tokens", "model_completion_tokens"];

/** Undefined when the agent has no budget. */
export function budgetOf(runtime: Metered): TokenBudget | undefined {
  return runtime.options["agent.token-budget"] > 0 ? new TokenBudget(runtime) : undefined;
}

/**
 * Decides when a run may start. Tokens are known only after they are paid for, so it starts no more runs than the
 * rest of the budget covers at the mean cost so far, and few while that mean rests on few runs.
 */
export class TokenBudget {
  readonly #runtime: Metered;
  readonly #limit: number;
  readonly #periodMs: number;
  readonly #waiting: Array<() => void> = [];
  #endsAt = 0;
  /** This process's tokens: ever, and before this period. */
  #total = 0;
  #before = 0;
  #others = 0;
  #subtasks = 0;
  /** What this process may have spent in this period before it hears from the others again. */
  #allowance = 0;
  #running = 0;
  #finished = 0;
  #timer: NodeJS.Timeout | undefined;
  #announced = 0;

  constructor(runtime: Metered) {
    this.#runtime = runtime;
    this.#limit = runtime.options["agent.token-budget"];
    this.#periodMs = runtime.options["agent.token-budget-period"] * 1000;
  }

  /** By this process alone. */
  get own(): Spent {
    this.#measure();
    return { endsAt: this.#endsAt, tokens: this.#total - this.#before };
  }

  /** By the whole agent, as far as is known. */
  get spent(): Spent {
    const { endsAt, tokens } = this.own;
    return { endsAt, tokens: tokens + this.#others };
  }

  /** 0 unless the budget is spent. */
  get resumesAt(): number {
    const { endsAt, tokens } = this.spent;
    return tokens >= this.#limit ? endsAt : 0;
  }

  /** Tells what other subtasks and earlier processes have spent. No run starts before the first call. */
  learn(others: Spent | undefined, subtasks: number): void {
    const { endsAt } = this.own;
    if (others?.endsAt === endsAt) this.#others = others.tokens;
    this.#subtasks = subtasks;
    this.#share();
    this.#admit();
  }

  /** Settles when the run may start. `end` must follow. */
  begin(): Promise<void> {
    return new Promise((resolve) => {
      this.#waiting.push(resolve);
      this.#admit();
    });
  }

  end(): void {
    this.#running--;
    this.#finished++;
    this.#admit();
  }

  /** Lets every waiting caller go, for an agent that is stopping. */
  release(): void {
    clearTimeout(this.#timer);
    for (const resolve of this.#waiting.splice(0)) resolve();
  }

  #measure(): void {
    const endsAt = (Math.floor(Date.now() / this.#periodMs) + 1) * this.#periodMs;
    if (endsAt > this.#endsAt) {
      this.#endsAt = endsAt;
      this.#before = this.#total;
      this.#others = 0;
      this.#share();
    }
    const samples = this.#runtime.metrics().filter(({ name }) => TOKEN_METRICS.includes(name));
    this.#total = samples.reduce((sum, { value }) => sum + value, 0);
  }

  #share(): void {
    const own = this.#total - this.#before;
    this.#allowance = this.#subtasks && own + Math.ceil((this.#limit - this.#others - own) / this.#subtasks);
  }

  #admit(): void {
    const { tokens } = this.own;
    const left = this.#allowance - tokens;
    const covered = this.#total === 0 ? Number.POSITIVE_INFINITY : Math.floor((left * this.#finished) / this.#total);
    const most = left > 0 ? Math.max(1, Math.min(this.#finished + 1, covered)) : 0;
    for (; this.#running < most && this.#waiting.length; this.#running++) this.#waiting.shift()?.();
    clearTimeout(this.#timer);
    if (this.#waiting.length === 0 || this.#running > 0) return;
    // At most a minute at a time: a timer cannot wait a month, nor does it count while a laptop sleeps.
    this.#timer = setTimeout(() => this.#admit(), Math.min(this.#endsAt - Date.now(), 60_000));
    this.#announce();
  }

  #announce(): void {
    const { resumesAt } = this;
    if (resumesAt <= this.#announced) return;
    this.#announced = resumesAt;
    const until = new Date(resumesAt).toISOString();
    this.#runtime.logger.warn(`The budget of ${this.#limit} tokens is spent. Paused until ${until}; no input is lost.`);
  }
}
