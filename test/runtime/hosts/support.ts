import { readFileSync } from "node:fs";

/** On Linux. A process that has ended and that nobody has reaped does not count. */
export function isRunning(pid: number) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}
