import { messageOf, UserError } from "../../api/errors.ts";
import { type Json, toJson } from "../../api/json.ts";
import type { ToolContext } from "../../api/tool.ts";
import type { Secrets } from "../secrets.ts";
import type { Span } from "../trace.ts";
import { digestOf, type Journal } from "./journal.ts";
import type { Outcome, Recorder, Recording } from "./recording.ts";

/** Something slow or with side effects that a run does. */
export interface Call<T = unknown> {
  kind: "model" | "embedding" | "tool" | "store" | "mcp" | "durable";
  name: string;
  /** What is asked. Recordings show it. */
  request: unknown;
  /** Whatever else decides the answer. Like `request`, it holds nothing random. */
  setup?: unknown;
  /** A few words on the result, for a trace. */
  summary?(result: NoInfer<T>): string;
}

type Perform<T> = (context: ToolContext) => T | Promise<T>;

/** The parts of a run that its calls need. */
export interface CallingRun {
  readonly key: string;
  readonly signal: AbortSignal;
  readonly journal: Journal;
  readonly ended: boolean;
  readonly agent: { secrets: Secrets; recorder?: Recorder; recording?: Recording };
}

/** The one way out of a run: through the journal, then a recording or the real thing. */
export class Calls {
  readonly #run: CallingRun;
  readonly #span: Span | undefined;

  constructor(run: CallingRun, span: Span | undefined) {
    this.#run = run;
    this.#span = span;
  }

  get signal(): AbortSignal {
    return this.#run.signal;
  }

  /** A call that throws is not journalled. */
  async make<T>(call: Call<T>, perform: Perform<T>): Promise<T> {
    const { journal, ended } = this.#run;
    if (ended) throw new UserError(`The call to ${call.name} came after its run had ended. Await it in the action.`);
    const { id, release } = journal.reserve(identify(call));
    const span = this.#span?.child(`${call.kind} ${call.name}`);
    try {
      const known = journal.find(id);
      const result = (known ? known.result : await this.#obtain(call, id, perform)) as T;
      if (!known) await journal.add(id, result as Json);
      span?.end([call.summary?.(result), known && "(from the journal)"].filter(Boolean).join(" "));
      return result;
    } catch (error) {
      release();
      span?.end(`failed: ${messageOf(error)}`);
      throw error;
    }
  }

  /** Under `retry`, this call is made again although it finished. */
  retire(call: Call<never>): void {
    this.#run.journal.retire(identify(call));
  }

  #contextOf(id: string): ToolContext {
    const run = this.#run;
    return {
      key: run.key,
      get signal(): AbortSignal {
        return run.signal;
      },
      get idempotencyKey(): string {
        return run.journal.idempotencyKey(id);
      },
    };
  }

  async #obtain<T>(call: Call<T>, id: string, perform: Perform<T>): Promise<Json | undefined> {
    const { key, agent } = this.#run;
    const recorded = agent.recording?.take(key, id, call);
    if (recorded) {
      if (recorded.error !== undefined) throw new UserError(recorded.error);
      return recorded.result;
    }
    const record = (outcome: Outcome): void => agent.recorder?.append(key, id, call, outcome);
    let result: Json | undefined;
    try {
      const value = await perform(this.#contextOf(id));
      result = value === undefined ? undefined : agent.secrets.redactResult(toJson(value, "result"));
    } catch (error) {
      if (agent.recorder && !this.#run.ended) record({ error: messageOf(error) });
      throw error;
    }
    record({ result });
    return result;
  }
}

function identify({ kind, name, request, setup }: Call<never>): string {
  return digestOf([kind, name, request, setup]);
}
