import type { Logger } from "../../api/context.ts";
import { messageOf } from "../../api/errors.ts";
import { stringifyJson } from "../../api/json.ts";
import type { Services } from "../loaded-agent.ts";
import type { Counter, Timer } from "../metrics.ts";

export function guessTokens(request: unknown): number {
  return Math.ceil(stringifyJson(request).length / 4);
}

/** Counts what one chat or embedding setup really sends. A reply from the journal costs nothing and counts as nothing. */
export class ModelMeter {
  readonly #name: string;
  readonly #logger: Logger;
  readonly #timer: Timer;
  readonly #counters: Record<"prompt" | "completion" | "retries" | "failures", Counter>;

  constructor(name: string, { metrics, logger }: Services) {
    const counter = (metric: string): Counter => metrics.counter(`model_${metric}`, ["model", name]);
    this.#name = name;
    this.#logger = logger;
    this.#timer = metrics.timer("model", ["model", name]);
    this.#counters = {
      prompt: counter("prompt_tokens"),
      completion: counter("completion_tokens"),
      retries: counter("retries"),
      failures: counter("failures"),
    };
  }

  async measure<T extends { promptTokens?: number; completionTokens?: number }>(request: () => Promise<T>): Promise<T> {
    const started = performance.now();
    try {
      const reply = await request();
      this.#counters.prompt.inc(Number(reply.promptTokens) || 0);
      this.#counters.completion.inc(Number(reply.completionTokens) || 0);
      return reply;
    } catch (error) {
      this.#counters.failures.inc();
      throw error;
    } finally {
      this.#timer.observe(performance.now() - started);
    }
  }

  retried(waitSeconds: number, error: unknown): void {
    this.#counters.retries.inc();
    this.#logger.warn(`Model ${this.#name} is tried again in ${waitSeconds.toFixed(1)} s: ${messageOf(error)}`);
  }
}
