import type { Action, Context, Logger, Memory, Metrics } from "../api/context.ts";
import { messageOf, UserError } from "../api/errors.ts";
import { type Attributes, Event, type EventInit, InputEvent } from "../api/event.ts";
import { EventType } from "../api/event-type.ts";
import { isJsonObject, type JsonObject, stringifyJson, toJson } from "../api/json.ts";
import type { AgentOptions } from "../document/options.ts";
import type { RunRequest, RunResult } from "./contract.ts";
import { Journal } from "./journal.ts";
import { MemoryTree } from "./memory.ts";

export interface LoadedAction {
  name: string;
  perform: Action;
  config: JsonObject;
}

/** What all runs of an agent share. */
export interface LoadedAgent {
  actionsFor(event: Event): readonly LoadedAction[];
  options: AgentOptions;
  config: Record<string, string>;
  logger: Logger;
  metrics: Metrics;
  signal: AbortSignal;
}

/** One input and all the events that follow from it, handled one at a time in the order sent. */
export class Run {
  readonly agent: LoadedAgent;
  readonly request: RunRequest;
  readonly sensoryMemory = new MemoryTree();
  readonly shortTermMemory: MemoryTree;
  readonly #events: Event[];
  readonly #outputs: string[] = [];
  #journal: Journal | undefined;

  constructor(agent: LoadedAgent, request: RunRequest) {
    this.agent = agent;
    this.request = request;
    this.shortTermMemory = new MemoryTree(request.memory);
    this.#events = [new InputEvent(request.input)];
  }

  get journal(): Journal {
    this.#journal ??= new Journal(this.request.journal);
    return this.#journal;
  }

  async execute(): Promise<RunResult> {
    for (const event of this.#events) {
      for (const action of this.agent.actionsFor(event)) {
        try {
          const pending = action.perform(event, new ActionContext(this, action, event));
          if (pending !== undefined) await pending;
        } catch (error) {
          return { ok: false, cause: `Action ${action.name} failed: ${messageOf(error)}` };
        }
      }
    }
    return { ok: true, outputs: this.#outputs, memory: this.shortTermMemory.changes() };
  }

  send(event: Event): void {
    const limit = this.agent.options["agent.max-events-per-run"];
    if (this.#events.length + this.#outputs.length >= limit) {
      throw new UserError(
        `One input caused more than ${limit} events. End the loop, or raise agent.max-events-per-run.`,
      );
    }
    if (event.type === EventType.Output) this.#outputs.push(stringifyJson(event.attributes.output ?? null));
    else this.#events.push(event);
  }
}

class ActionContext implements Context {
  readonly #run: Run;
  readonly #action: LoadedAction;
  readonly #event: Event;

  constructor(run: Run, action: LoadedAction, event: Event) {
    this.#run = run;
    this.#action = action;
    this.#event = event;
  }

  // Arrow functions, so that they still work when taken out of `ctx`.
  readonly sendEvent = ({ id, type, attributes = {} }: Event | EventInit): void => {
    if (typeof type !== "string" || !isJsonObject(attributes)) {
      throw new UserError("sendEvent needs an Event, or an object with a type and attributes.");
    }
    const event = new Event({ id, type, attributes: toJson(attributes, "attributes") as Attributes });
    event.upstreamEventId = this.#event.id;
    event.upstreamActionName = this.#action.name;
    this.#run.send(event);
  };

  readonly durable = <T>(fn: () => T | Promise<T>): Promise<T> =>
    this.#run.journal.call(["durable", this.#action.name, String(fn)], fn);

  get key(): string {
    return this.#run.request.key;
  }

  get sensoryMemory(): Memory {
    return this.#run.sensoryMemory;
  }

  get shortTermMemory(): Memory {
    return this.#run.shortTermMemory;
  }

  get actionConfig(): JsonObject {
    return this.#action.config;
  }

  get config(): Record<string, string> {
    return this.#run.agent.config;
  }

  get logger(): Logger {
    return this.#run.agent.logger;
  }

  get metrics(): Metrics {
    return this.#run.agent.metrics;
  }

  get signal(): AbortSignal {
    return this.#run.agent.signal;
  }
}
