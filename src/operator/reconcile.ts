import { isDeepStrictEqual } from "node:util";
import type { FlinkAgentStatus } from "../resource/status.ts";
import { controlsOf } from "./inputs.ts";
import { decide, LIFECYCLE_VERSION, newLifecycle } from "./machine/decide.ts";
import { eventsBetween } from "./machine/events.ts";
import type { Decision, Outcome, Pod } from "./machine/facts.ts";
import { report } from "./machine/report.ts";
import { observe } from "./observe.ts";
import { type Agent, FINALIZER, Refusal, type World } from "./world.ts";

/** When to look again after finding that our copy of the agent was old, should the watch not bring the new one. */
const STALE_MS = 1000;

/**
 * One pass: observe, decide, record, act. Resolves to the milliseconds after which another is due.
 * `outcome` is all that one pass hands to the next, and nothing is lost if a restart forgets it.
 */
export async function reconcile(world: World, key: string, outcome: Outcome): Promise<number | undefined> {
  const agent = await world.agent(key, false);
  if (!agent) return undefined;
  const { finalizers = [], deletionTimestamp, generation = 0 } = agent.metadata;
  if (!finalizers.includes(FINALIZER)) {
    if (deletionTimestamp) return undefined;
    await world.setFinalizers(agent, [...finalizers, FINALIZER]);
    return STALE_MS;
  }
  const before = agent.status ?? {};
  const lifecycle = before.lifecycle ?? newLifecycle({ now: world.now(), controls: controlsOf(agent.spec) });
  if (lifecycle.version > LIFECYCLE_VERSION) {
    throw new Error(`a newer operator wrote its status (format ${lifecycle.version}). Upgrade this one`);
  }

  const facts = await observe(world, agent, lifecycle, outcome);
  const decision = decide(lifecycle, facts);
  const status: FlinkAgentStatus = JSON.parse(JSON.stringify(report(before, generation, decision.lifecycle, facts)));
  const changed = !isDeepStrictEqual(status, before);
  if (decision.effects.length === 0) outcome.refusal = undefined;
  if (!changed && decision.effects.length === 0) return decision.againMs;

  // Nothing is done on the word of a cache: either the write or the read proves that this is the latest record.
  const latest = changed ? await world.setStatus(agent, status) : await confirm(world, key, agent);
  if (!latest) return STALE_MS;
  for (const event of eventsBetween(before, status)) await world.announce(latest, event);
  await act(world, latest, decision, facts.jobManager, outcome);
  return decision.againMs;
}

async function confirm(world: World, key: string, agent: Agent): Promise<Agent | undefined> {
  const latest = await world.agent(key, true);
  return latest?.metadata.resourceVersion === agent.metadata.resourceVersion ? agent : undefined;
}

/** Effects do not depend on each other, so one that fails holds up no other. */
async function act(
  world: World,
  agent: Agent,
  decision: Decision,
  jobManager: Pod | undefined,
  outcome: Outcome,
): Promise<void> {
  const errors: unknown[] = [];
  for (const effect of decision.effects) {
    try {
      if (effect.do === "release") {
        await world.setFinalizers(agent, agent.metadata.finalizers?.filter((name) => name !== FINALIZER) ?? []);
      } else {
        await world.perform(agent, decision.lifecycle, effect, jobManager);
      }
      if (effect.do === "discardSavepoint") outcome.discarded = effect.path;
    } catch (error) {
      errors.push(error);
    }
  }
  const refusal = errors.find((error) => error instanceof Refusal);
  outcome.refusal = refusal && { reason: refusal.reason, message: refusal.message };
  if (errors.length > 0) throw errors[0];
}
