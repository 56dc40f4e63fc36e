import type { Problem } from "../resource/status.ts";

const LONGEST_CAUSE = 1000;
const AGENT_FAILURE = /dev\.flinkagent\.bridge\.AgentException: ([A-Z]\w+): (.*)/s;
const NO_SNAPSHOT = /Cannot find (checkpoint or savepoint|meta data) file/;

export function brief(text: string): string {
  const trimmed = text.trim();
  if (trimmed.length <= LONGEST_CAUSE) return trimmed;
  return `${trimmed.slice(0, LONGEST_CAUSE).replace(/[\ud800-\udbff]$/, "")}…`;
}

/** The messages in a Java stack trace, outermost first. */
function messagesOf(trace: string): string[] {
  return trace.split(/^Caused by: /m).map((part) => part.split(/\n\t+(?:at |\.\.\. |Suppressed: )/)[0] ?? "");
}

export function rootCause(trace: string): string {
  return brief(messagesOf(trace).at(-1) ?? "");
}

/** Why a job failed. The bridge names the reason for whatever happens in a worker. */
export function jobProblem(trace: string): Problem {
  const own = messagesOf(trace).findLast((message) => AGENT_FAILURE.test(message));
  const [, reason, message] = AGENT_FAILURE.exec(own ?? "") ?? [];
  if (reason && message) return { reason, message: brief(message) };
  if (!NO_SNAPSHOT.test(trace)) return { reason: "JobFailing", message: rootCause(trace) };
  const wayOut = "Put it back, or name another in spec.state.fromSavepoint and set spec.state.reset to a new value.";
  return { reason: "StateMissing", message: `${rootCause(trace)} ${wayOut}` };
}

/** The line of a container's last output that is most likely to say why it ended. */
export function lastWords(log: string): string {
  const lines = log.split("\n").filter((line) => line.trim() && !/^\s+(at |\.\.\. )/.test(line));
  return brief(lines.findLast((line) => /^Caused by: |Exception|Error|ERROR|FATAL/.test(line)) ?? lines.at(-1) ?? "");
}
