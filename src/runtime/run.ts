import { setTimeout as sleep } from "node:timers/promises";
import { MAX_SECONDS } from "../document/options.ts";
import { Attempt } from "./attempt.ts";
import type { RunRequest, RunResult } from "./contract.ts";
import type { LoadedAgent } from "./loaded-agent.ts";

/** Runs one input, and under `retry` runs it again after a failure. Never rejects. */
export function run(agent: LoadedAgent, request: RunRequest): RunResult | Promise<RunResult> {
  if (agent.closing.aborted) return { ok: false, cause: (agent.closing.reason as Error).message };
  const attempt = new Attempt(agent, request);
  const result = attempt.execute();
  if (result instanceof Promise || !result.ok) return settle(agent, request, attempt, result);
  attempt.usedJournal?.close();
  return result;
}

async function settle(
  agent: LoadedAgent,
  request: RunRequest,
  first: Attempt,
  firstResult: RunResult | Promise<RunResult>,
): Promise<RunResult> {
  const { options, closing } = agent;
  const retries = options["agent.error-handling-strategy"] === "retry" ? options["agent.max-retries"] : 0;
  let attempt = first;
  let result = await firstResult;
  for (let retry = 0; !result.ok && retry < retries && !closing.aborted; retry++) {
    const seconds = Math.min(options["agent.retry-wait-interval"] * 2 ** Math.min(retry, 64), MAX_SECONDS);
    agent.logger.warn({ key: request.key }, `Retry ${retry + 1} of ${retries} in ${seconds} s. ${result.cause}`);
    if (!(await sleep(seconds * 1000, true, { signal: closing }).catch(() => false))) break;
    agent.metrics.counter("run_retries").inc();
    // The journal carries over, so that finished calls are not paid for again.
    attempt.usedJournal?.rewind();
    attempt = new Attempt(agent, request, attempt.usedJournal);
    result = await attempt.execute();
  }
  attempt.usedJournal?.close();
  return result;
}
