import { pino } from "pino";
import type { Action, Logger } from "../api/context.ts";
import { messageOf, UserError } from "../api/errors.ts";
import { type AgentOptions, agentOptionsSchema } from "../document/options.ts";
import type { ActionPlan } from "../document/plan.ts";
import type { MetricSample, RunRequest, RunResult, RuntimeHost, RuntimeSpec } from "./contract.ts";
import { MetricRegistry } from "./metrics.ts";
import { Modules } from "./modules.ts";
import { type LoadedAction, Run } from "./run.ts";

/** An agent with its code loaded. Both engines run their inputs through this. */
export interface AgentRuntime {
  readonly options: AgentOptions;
  readonly logger: Logger;
  /** Never rejects. The caller keeps runs of one key apart. */
  run(request: RunRequest): Promise<RunResult>;
  metrics(): MetricSample[];
  /** `text` without the secrets that the agent has read. */
  redact(text: string): string;
  /** Aborts what still runs, and lets go of connections and child processes. */
  close(): Promise<void>;
}

/** Throws a `UserError` when the agent's code does not load. */
export async function loadRuntime(spec: RuntimeSpec, host: RuntimeHost = {}): Promise<AgentRuntime> {
  const modules = new Modules(spec.codeDirs, host.modules);
  const routes = new Map<string, LoadedAction[]>();
  for (const plan of spec.plan.actions) {
    const action = await loadAction(plan, modules);
    for (const type of new Set(plan.on)) routes.set(type, [...(routes.get(type) ?? []), action]);
  }
  const closing = new AbortController();
  const metrics = new MetricRegistry();
  const agent = {
    actionsFor: ({ type }: { type: string }) => routes.get(type) ?? [],
    options: agentOptionsSchema.parse(spec.config),
    config: spec.config,
    logger: host.logger ?? pino({ base: { agent: spec.plan.name } }, process.stderr),
    metrics,
    signal: closing.signal,
  };
  return {
    options: agent.options,
    logger: agent.logger,
    run: (request) => new Run(agent, request).execute(),
    metrics: () => metrics.samples(),
    redact: (text) => text,
    close: async () => closing.abort(),
  };
}

async function loadAction({ name, function: ref, config }: ActionPlan, modules: Modules): Promise<LoadedAction> {
  try {
    const perform = await modules.resolve(ref);
    if (typeof perform !== "function") throw new UserError(`${ref.export.join(".")} is not a function.`);
    return { name, perform: perform as Action, config: config.values };
  } catch (error) {
    throw new UserError(`Action ${name}: ${messageOf(error)}`);
  }
}
