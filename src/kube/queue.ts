import { backoffMs } from "./backoff.ts";

export interface QueueOptions {
  concurrency: number;
  /** Resolves to the milliseconds after which the key is due again, if it is. */
  work(key: string): Promise<number | undefined>;
  onError(key: string, error: unknown): void;
}

const LONGEST_BACKOFF_MS = 30_000;

/** Works on each key once however often it was added, never on one key twice at a time, and retries failures. */
export class WorkQueue {
  readonly #options: QueueOptions;
  readonly #waiting = new Set<string>();
  readonly #active = new Map<string, Promise<void>>();
  readonly #timers = new Map<string, NodeJS.Timeout>();
  readonly #failures = new Map<string, number>();
  #paused = true;

  constructor(options: QueueOptions) {
    this.#options = options;
  }

  get depth(): number {
    return this.#waiting.size;
  }

  add(key: string): void {
    clearTimeout(this.#timers.get(key));
    this.#timers.delete(key);
    this.#waiting.add(key);
    this.#fill();
  }

  /** A new queue only collects keys until this is called. */
  resume(): void {
    this.#paused = false;
    this.#fill();
  }

  /** Starts nothing more, and resolves when the work in hand is done. */
  async pause(): Promise<void> {
    this.#paused = true;
    await Promise.all(this.#active.values());
  }

  #fill(): void {
    for (const key of this.#waiting) {
      if (this.#paused || this.#active.size >= this.#options.concurrency) return;
      if (this.#active.has(key)) continue;
      this.#waiting.delete(key);
      // Begun a tick later, so that the work sees the whole of the change that added its key.
      this.#active.set(
        key,
        Promise.resolve(key).then((due) => this.#run(due)),
      );
    }
  }

  async #run(key: string): Promise<void> {
    let delay: number | undefined;
    try {
      delay = await this.#options.work(key);
      this.#failures.delete(key);
    } catch (error) {
      const failures = (this.#failures.get(key) ?? 0) + 1;
      this.#failures.set(key, failures);
      delay = backoffMs(failures, LONGEST_BACKOFF_MS);
      this.#options.onError(key, error);
    }
    this.#active.delete(key);
    if (delay !== undefined && !this.#waiting.has(key)) {
      this.#timers.set(key, setTimeout(() => this.add(key), delay).unref());
    }
    this.#fill();
  }
}
