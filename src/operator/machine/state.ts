import type { LaunchRecord, Lifecycle } from "../../resource/status.ts";
import { type Launched, timeOf } from "./common.ts";
import type { Facts, HighAvailability, Job } from "./facts.ts";

// Where an agent's state is once its job is over. Every launch is a new Flink job that starts from an explicit path,
// so an old job graph can never be recovered in place of an edit.

/** The state of a job that never completed a checkpoint is still the one that it started from. */
function stateAtStart({ initial, restoreFrom: path }: LaunchRecord): Lifecycle["state"] {
  if (initial) return { in: "Initial", path };
  return path ? { in: "Snapshot", path } : { in: "Nothing" };
}

/** Whether the job could no longer recover to the checkpoint that it is known to have reached. */
export function hasLostCheckpoints(launch: LaunchRecord, ha: HighAvailability | undefined): boolean {
  if (!ha || !launch.checkpointDir) return false;
  return !ha.checkpointIds || Math.max(0, ...ha.checkpointIds) < (launch.checkpoint?.id ?? 0);
}

export function withStateLost(lifecycle: Launched): Launched {
  const { jobId, checkpoint, checkpointDir } = lifecycle.launch;
  const message =
    `The newest state of job ${jobId} is not known: its high-availability data is gone, or the job ended and its ` +
    `JobManager restarted before reporting it. Look under ${checkpointDir}/${jobId}` +
    `${checkpoint ? ` (chk-${checkpoint.id} or later)` : ""} and for a savepoint named savepoint-${jobId.slice(0, 6)}-*. ` +
    "Name the newest in spec.state.fromSavepoint and set spec.state.reset to a new value; reset alone starts empty.";
  const launch = { ...lifecycle.launch, failure: { reason: "StateMissing", message } };
  return { ...lifecycle, state: { in: "Lost" }, launch };
}

/** For a job whose pods are all gone, so that its pointers can no longer move. */
export function withStateFromPointers(lifecycle: Launched, ha: HighAvailability): Launched {
  const { launch, state } = lifecycle;
  if (!launch.checkpointDir) return { ...lifecycle, state: { in: "Nothing" } };
  const ids = ha.checkpointIds ?? [];
  const newest = Math.max(0, ...ids);
  if (state.path && ha.checkpointIds && newest < (state.checkpointId ?? 0)) {
    return { ...lifecycle, state: { in: "Snapshot", path: state.path } };
  }
  if (hasLostCheckpoints(launch, ha)) return withStateLost(lifecycle);
  // The first pointer of a restored job is to what it was restored from. Flink is set to retain at least two.
  const inherited = launch.restoreFrom && !launch.checkpoint ? 1 : 0;
  if (ids.length <= inherited) return { ...lifecycle, state: stateAtStart(launch) };
  return { ...lifecycle, state: { in: "Snapshot", path: `${launch.checkpointDir}/${launch.jobId}/chk-${newest}` } };
}

/** For a job that has ended. Flink has dropped its pointers, so the JobManager's report is all that there is. */
export function withStateFromReport(lifecycle: Launched, job: Job, facts: Facts): Launched {
  const { launch } = lifecycle;
  const { snapshot } = job;
  if (snapshot?.stop) return withStopSavepoint(lifecycle, snapshot.path, facts);
  if (job.state === "FINISHED") return { ...lifecycle, state: { in: "Finished" } };
  if (!launch.checkpointDir) return { ...lifecycle, state: { in: "Nothing" } };
  if ((snapshot?.id ?? 0) < (launch.checkpoint?.id ?? 0)) return withStateLost(lifecycle);
  if (!snapshot || snapshot.path === launch.restoreFrom) return { ...lifecycle, state: stateAtStart(launch) };
  return { ...lifecycle, state: { in: "Snapshot", path: snapshot.path } };
}

export function withStopSavepoint(lifecycle: Launched, path: string, facts: Facts): Launched {
  const others = (lifecycle.savepoints ?? []).filter((savepoint) => savepoint.path !== path);
  return {
    ...lifecycle,
    state: { in: "Snapshot", path },
    savepoints: [...others, { path, time: timeOf(facts.now), cause: "Stop" }],
    failedSavepoint: undefined,
  };
}
