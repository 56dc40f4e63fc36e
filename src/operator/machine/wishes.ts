import type { Lifecycle, Problem } from "../../resource/status.ts";
import type { Launched } from "./common.ts";
import type { Desired, Facts } from "./facts.ts";

/** The spec, unless following it would drop state that nobody has given up. */
export function acceptedSpec({ launch, upgradeMode }: Lifecycle, { desired }: Facts): Desired {
  const mayHoldState = launch && upgradeMode !== "stateless" && (!launch.initial || launch.checkpoint);
  if (!desired.valid || desired.upgradeMode || !mayHoldState) return desired;
  const message =
    "error: spec.state: Removing it would drop the agent's state. " +
    "Put it back, or first set spec.state.upgradeMode to stateless.";
  return { valid: false, problem: { reason: "StateWouldBeLost", message } };
}

/** Whether the spec asks for something other than the latest launch. */
export function isEdited({ launch, rejected }: Lifecycle, { desired, controls }: Facts): boolean {
  if (!desired.valid || !launch) return false;
  // Until the first start has got anywhere, a mistyped savepoint can simply be corrected.
  const untouched = launch.initial && !launch.checkpoint;
  if (untouched && controls.fromSavepoint && controls.fromSavepoint !== launch.restoreFrom) return true;
  return !desired.unchanged && desired.revision !== rejected?.revision;
}

export function wantsReset(lifecycle: Lifecycle, { desired, controls }: Facts): boolean {
  return desired.valid && controls.reset !== undefined && controls.reset !== lifecycle.reset;
}

/** What the user asks for that needs the launch to end. */
export function wishToLeave(lifecycle: Lifecycle, facts: Facts): Lifecycle["cause"] | undefined {
  if (facts.controls.suspend) return "Suspend";
  if (wantsReset(lifecycle, facts)) return "Reset";
  return isEdited(lifecycle, facts) ? "Upgrade" : undefined;
}

/** The lifecycle with its launch given up, if that launch never worked and an earlier one did. */
export function rolledBack(lifecycle: Launched, problem: Problem, facts: Facts): Launched | undefined {
  const { launch, stable, state } = lifecycle;
  const possible = facts.controls.rollback && facts.canRollBack && state.in !== "Lost";
  if (!possible || launch.provenAt || !stable || stable.revision === launch.revision) return undefined;
  return {
    ...lifecycle,
    cause: "Rollback",
    rejected: { ...problem, revision: launch.revision },
    launch: { ...launch, failure: undefined },
  };
}

/** A reset or a suspension gives whatever failed another chance. */
export function forgiven({ launch, ...lifecycle }: Lifecycle): Lifecycle {
  return { ...lifecycle, rejected: undefined, launch: launch && { ...launch, failure: undefined } };
}
