import { setTimeout as sleep } from "node:timers/promises";

/** Lets a number of callers in at a time, in the order that they came. */
export class Slots {
  #free: number;
  readonly #waiting = new Set<() => void>();

  constructor(size: number) {
    this.#free = size;
  }

  async use<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    if (this.#free > 0) this.#free--;
    else await this.#turn(signal);
    try {
      return await work();
    } finally {
      const [next] = this.#waiting;
      if (next) next();
      else this.#free++;
    }
  }

  #turn(signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      const enter = (): void => {
        this.#waiting.delete(enter);
        signal.removeEventListener("abort", leave);
        resolve();
      };
      const leave = (): void => {
        this.#waiting.delete(enter);
        reject(signal.reason);
      };
      this.#waiting.add(enter);
      signal.addEventListener("abort", leave, { once: true });
    });
  }
}

export interface Clock {
  now(): number;
  sleep(milliseconds: number, signal: AbortSignal): Promise<void>;
}

export const systemClock: Clock = {
  now: () => performance.now(),
  sleep: (milliseconds, signal) => sleep(milliseconds, undefined, { signal }),
};

const MINUTE = 60_000;

/** Keeps what is spent in any minute under a limit. */
export class MinuteBudget {
  readonly #limit: number;
  readonly #clock: Clock;
  readonly #line = new Slots(1);
  /** Oldest first. */
  readonly #spent = new Set<{ at: number; amount: number }>();
  #total = 0;

  constructor(limit: number, clock: Clock) {
    this.#limit = limit;
    this.#clock = clock;
  }

  /** Waits until `amount` fits; one larger than the limit goes alone. Returns a way to correct it afterwards. */
  spend(amount: number, signal: AbortSignal): Promise<(actual: number) => void> {
    return this.#line.use(signal, async () => {
      for (const oldest of this.#spent) {
        const left = (): number => oldest.at + MINUTE - this.#clock.now();
        const full = (): boolean => this.#total + amount > this.#limit;
        // In short steps, since a correction may make room sooner.
        while (left() > 0 && full()) await this.#clock.sleep(Math.min(left(), 1000), signal);
        if (left() > 0) break;
        this.#spent.delete(oldest);
        this.#total -= oldest.amount;
      }
      const entry = { at: this.#clock.now(), amount };
      this.#spent.add(entry);
      this.#total += amount;
      return (actual) => {
        if (this.#spent.has(entry)) this.#total += actual - entry.amount;
        entry.amount = actual;
      };
    });
  }
}
