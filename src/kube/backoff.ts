import { setTimeout as sleep } from "node:timers/promises";

/** Doubles with each failure in a row, up to `mostMs`. The jitter keeps many retries from arriving together. */
export function backoffMs(failures: number, mostMs: number): number {
  return Math.min(mostMs, 250 * 2 ** Math.min(failures, 20)) * (0.75 + Math.random() / 4);
}

/** Waits, but no longer than until `signal` aborts. */
export async function pause(ms: number, signal: AbortSignal): Promise<void> {
  await sleep(ms, undefined, { signal }).catch(() => {});
}
