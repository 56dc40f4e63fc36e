import type { Condition, FlinkAgentStatus, Problem } from "../../resource/status.ts";

export interface AgentEvent extends Problem {
  type: "Normal" | "Warning";
}

/** Reasons of Ready that tell of nothing wrong. */
const NEWS = ["Running", "Finished", "Suspended", "Scaling", "StoppingJob", "Deleting"];
const WAITS = ["Preparing", "RemovingCluster", "WaitingForJobManager", "WaitingForJob"];

/** The Events that tell what changed from one status to the next. */
export function eventsBetween(before: FlinkAgentStatus, after: FlinkAgentStatus): AgentEvent[] {
  const events: AgentEvent[] = [];
  const changed = (type: Condition["type"]): Condition | undefined => {
    const [old, now] = [before, after].map(({ conditions }) => conditions?.find((other) => other.type === type));
    return old?.reason !== now?.reason || (type === "Validated" && old?.message !== now?.message) ? now : undefined;
  };
  const validated = changed("Validated");
  if (validated?.message) events.push({ type: "Warning", reason: validated.reason, message: validated.message });

  const { launch, failedSavepoint, step } = after.lifecycle ?? {};
  if (after.lastSavepoint && after.lastSavepoint.path !== before.lastSavepoint?.path) {
    events.push({ type: "Normal", reason: "SavepointTaken", message: after.lastSavepoint.path });
  }
  if (failedSavepoint && failedSavepoint.time !== before.lifecycle?.failedSavepoint?.time) {
    events.push({ type: "Warning", reason: "SavepointFailed", message: failedSavepoint.message });
  }
  if (launch && step === "Running" && before.lifecycle?.step !== "Running") {
    const message = `Starting job ${launch.jobId} from ${launch.restoreFrom ?? "empty state"}.`;
    events.push({ type: "Normal", reason: "Launching", message });
  }

  const ready = changed("Ready");
  if (ready && ready.reason !== validated?.reason && !WAITS.includes(ready.reason)) {
    events.push({
      type: NEWS.includes(ready.reason) ? "Normal" : "Warning",
      reason: ready.reason,
      message: ready.message,
    });
  }
  return events;
}
