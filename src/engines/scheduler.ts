import type { Json } from "../api/json.ts";
import type { AgentRuntime } from "../runtime/agent-runtime.ts";
import type { JournalStore, RunResult, StoredMemory } from "../runtime/contract.ts";
import type { TokenBudget } from "./token-budget.ts";

export interface Task {
  /** Rises in the order of arrival. */
  id: number;
  /** Where the input came from: `file:line`, or `topic-partition:offset`. */
  origin: string;
  /** Without one, the input runs by itself and leaves no memory. */
  key?: string;
  input: Json;
  journal?: JournalStore;
}

export interface Finished<T extends Task> {
  task: T;
  result: RunResult;
}

export interface SchedulerOptions<T extends Task> {
  memories: Map<string, StoredMemory>;
  /** Whether a failed run stops all further ones, so that none sees memory that lacks its changes. */
  haltOnFailure: boolean;
  budget?: TokenBudget;
  /** Gets the runs that ended in one turn of the event loop, in input order. */
  onFinished(batch: Finished<T>[]): void;
}

/** Runs one key's inputs in order and different keys side by side. Both engines use it, so they cannot disagree. */
export class Scheduler<T extends Task> {
  readonly #runtime: Pick<AgentRuntime, "run">;
  readonly #options: SchedulerOptions<T>;
  /** For each busy key, the tasks behind the running one. */
  readonly #waiting = new Map<string, T[]>();
  #finished: Finished<T>[] = [];
  #running = 0;
  #halted = false;

  constructor(runtime: Pick<AgentRuntime, "run">, options: SchedulerOptions<T>) {
    this.#runtime = runtime;
    this.#options = options;
  }

  get halted(): boolean {
    return this.#halted;
  }

  /** True when every result that will come has been handed over. */
  get idle(): boolean {
    return this.#running === 0 && this.#finished.length === 0;
  }

  /** Starts no further run. */
  halt(): void {
    this.#halted = true;
    this.#options.budget?.release();
  }

  submit(task: T): void {
    if (this.#halted) return;
    if (task.key !== undefined) {
      const waiting = this.#waiting.get(task.key);
      if (waiting) return void waiting.push(task);
      this.#waiting.set(task.key, []);
    }
    void this.#drain(task);
  }

  async #drain(first: T): Promise<void> {
    const { memories, haltOnFailure, budget } = this.#options;
    const { key } = first;
    this.#running++;
    for (let task: T | undefined = first; task && !this.#halted; task = this.#next(key)) {
      if (budget) await budget.begin();
      if (this.#halted) break;
      const { input, journal, origin } = task;
      const result = await this.#runtime.run(
        key === undefined
          ? { key: origin.slice(origin.lastIndexOf(":") + 1), origin, input, journal }
          : { key, origin, input, journal, memory: memories.get(key)?.text },
      );
      if (result.ok && key === undefined) result.memory = undefined;
      if (result.ok && result.memory) memories.set(key as string, result.memory);
      if (!result.ok && haltOnFailure) this.halt();
      budget?.end();
      if (this.#finished.push({ task, result }) === 1) setImmediate(() => this.#handOver());
    }
    if (key !== undefined) this.#waiting.delete(key);
    this.#running--;
  }

  #next(key: string | undefined): T | undefined {
    return key === undefined ? undefined : this.#waiting.get(key)?.shift();
  }

  #handOver(): void {
    const batch = this.#finished.sort((a, b) => a.task.id - b.task.id);
    this.#finished = [];
    this.#options.onFinished(batch);
  }
}
