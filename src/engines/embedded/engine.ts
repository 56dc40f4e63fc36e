import type { AgentRuntime } from "../../runtime/agent-runtime.ts";
import type { DeadLetter } from "../dead-letter.ts";
import type { Parsed } from "../records/parse.ts";
import { type Finished, type Memories, Scheduler, type Task } from "../scheduler.ts";

/** A record that has been read, well or not. `size` is in bytes, where known. */
export type Incoming = Parsed & { origin: string; size?: number };

/** What came of the inputs that ended since the last batch. Outputs are lines of JSON. */
export interface Results {
  outputs: string[];
  letters: DeadLetter[];
}

export interface EmbeddedOptions {
  haltOnFailure: boolean;
  /** In this process alone by default. */
  memories?: Memories;
}

type SizedTask = Task & { size: number };

const MAX_PENDING_BYTES = 32 * 1024 * 1024;

/**
 * Runs an agent in this process. Input is read only as fast as runs end and the caller takes their results.
 * After a halting failure, runs already under way still give theirs.
 */
export async function* runEmbedded(
  runtime: AgentRuntime,
  batches: AsyncIterable<Iterable<Incoming>>,
  { haltOnFailure, memories = new Map() }: EmbeddedOptions,
): AsyncGenerator<Results> {
  const results: Results = { outputs: [], letters: [] };
  const pending = { count: 0, bytes: 0 };
  let wake = (): void => {};
  const scheduler = new Scheduler<SizedTask>(runtime, {
    memories,
    haltOnFailure,
    onFinished(batch) {
      for (const finished of batch) {
        collect(finished, results);
        pending.count--;
        pending.bytes -= finished.task.size;
      }
      wake();
    },
  });
  const limit = runtime.options["agent.max-in-flight"];
  const feed = new Feed(batches, () => wake());
  let id = 0;
  try {
    for (;;) {
      while (!scheduler.halted && pending.count < limit && pending.bytes < MAX_PENDING_BYTES) {
        const record = feed.take();
        if (!record) break;
        const { origin, input, size = 0 } = record;
        if (record.problem !== undefined) {
          results.letters.push({ origin, reason: "InvalidRecord", cause: record.problem, input });
          continue;
        }
        pending.count++;
        pending.bytes += size;
        scheduler.submit({ id: id++, origin, key: record.key, input, size });
      }
      if (results.outputs.length || results.letters.length) {
        yield { outputs: results.outputs.splice(0), letters: results.letters.splice(0) };
      } else if (scheduler.idle && (feed.ended || scheduler.halted)) {
        break;
      } else {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
    }
  } finally {
    feed.close();
  }
  if (feed.failure) throw feed.failure.error;
}

function collect({ task: { origin, key, input }, result }: Finished<Task>, results: Results): void {
  if (result.ok) for (const output of result.outputs) results.outputs.push(output);
  else results.letters.push({ origin, key, reason: "ActionFailed", cause: result.cause, input });
}

/** Hands out records without ever waiting, so that a quiet pipe does not hold back finished results. */
class Feed {
  ended = false;
  failure: { error: unknown } | undefined;
  readonly #batches: AsyncIterator<Iterable<Incoming>>;
  readonly #onArrival: () => void;
  #batch: Iterator<Incoming> | undefined = [].values();

  constructor(batches: AsyncIterable<Iterable<Incoming>>, onArrival: () => void) {
    this.#batches = batches[Symbol.asyncIterator]();
    this.#onArrival = onArrival;
  }

  take(): Incoming | undefined {
    const next = this.#batch?.next();
    if (next?.done) void this.#refill();
    return next?.value;
  }

  close(): void {
    // Not awaited: the source may be stuck in a read that never ends.
    if (!this.ended) this.#batches.return?.().catch(() => {});
  }

  async #refill(): Promise<void> {
    this.#batch = undefined;
    try {
      const next = await this.#batches.next();
      if (next.done) this.ended = true;
      else this.#batch = next.value[Symbol.iterator]();
    } catch (error) {
      this.failure = { error };
      this.ended = true;
    }
    this.#onArrival();
  }
}
