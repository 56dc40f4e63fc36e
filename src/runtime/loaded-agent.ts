import type { Logger } from "../api/context.ts";
import type { Event } from "../api/event.ts";
import type { JsonObject } from "../api/json.ts";
import type { AgentOptions } from "../document/options.ts";
import type { EventSchemaPlan } from "../document/plan.ts";
import type { Attempt } from "./attempt.ts";
import type { Recorder, Recording } from "./calls/recording.ts";
import type { ActionContext } from "./context.ts";
import type { EventLog } from "./event-log.ts";
import type { Hosts } from "./hosts/hosts.ts";
import type { MetricRegistry, Timer } from "./metrics.ts";
import type { Modules } from "./modules.ts";
import type { Resources } from "./resources/resources.ts";
import type { Secrets } from "./secrets.ts";

/** What actions and resources are loaded with. */
export interface Services {
  options: AgentOptions;
  /** Every `agent.*` option that the user set. */
  config: Readonly<Record<string, string>>;
  codeDirs: string[];
  modules: Modules;
  hosts: Hosts;
  secrets: Secrets;
  logger: Logger;
  metrics: MetricRegistry;
  /** Aborted when the runtime closes. */
  closing: AbortSignal;
  recorder?: Recorder;
  /** With one, no connection is made and no credential is needed. */
  recording?: Recording;
}

export interface LoadedAction {
  name: string;
  perform(event: Event, ctx: ActionContext): unknown;
  config(): JsonObject;
  timer: Timer;
}

/** What all runs of an agent share. */
export interface LoadedAgent extends Services {
  name: string;
  actionsFor(event: Event): readonly LoadedAction[];
  resources: Resources;
  strictEvents: ReadonlyMap<string, EventSchemaPlan>;
  eventLog?: EventLog;
  trace: boolean;
  /** Attempts that are waiting for something. */
  waiting: Set<Attempt>;
}
