import type { LaunchRecord, Problem } from "../../resource/status.ts";
import type { Facts } from "./facts.ts";

/** Why a launch is not healthy. The cause nearest to the root wins. Absent if it is merely not there yet. */
export function problemOf(launch: LaunchRecord, { cluster, job, outcome }: Facts): Problem | undefined {
  const pods = [...cluster.jobManagers, ...cluster.taskManagers].filter((pod) => !pod.deleting);
  const crash = launch.crash && { reason: launch.crash.reason, message: launch.crash.message };
  // When a TaskManager dies, Flink only knows that it lost a connection.
  const failure = job?.failure?.reason === "JobFailing" ? (crash ?? job.failure) : (job?.failure ?? crash);
  return outcome.refusal ?? cluster.deployment?.problem ?? pods.find((pod) => pod.problem)?.problem ?? failure;
}

/** What a launch that has no problem is waiting for. */
export function waitingFor(launch: LaunchRecord, { jobManager, job, noJob }: Facts): Problem {
  if (!jobManager?.ready) return { reason: "WaitingForJobManager", message: "The JobManager is not ready yet." };
  if (noJob === "unreachable") {
    const message = `The REST API of pod ${jobManager.name} does not answer. If this lasts, check its log and any NetworkPolicy.`;
    // It opens its port some seconds before it first answers.
    return {
      reason: launch.jobManager === jobManager.process ? "JobManagerUnreachable" : "WaitingForJobManager",
      message,
    };
  }
  const message = job ? "The job's tasks are not all running yet." : "The JobManager has not started the job yet.";
  return { reason: "WaitingForJob", message };
}
