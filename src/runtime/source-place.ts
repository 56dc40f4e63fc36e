import { basename, isAbsolute, relative } from "node:path";
import { fileURLToPath } from "node:url";

const OUR_CODE = fileURLToPath(new URL("..", import.meta.url));
const FRAME = /^\s+at (?:async )?(?:.*? \()?(?:file:\/\/)?((?:\/|[A-Za-z]:\\).*?):(\d+):\d+\)?$/;

/** ` at file.ts:12`: the innermost line of the user's own code in an error's stack. Empty if there is none. */
export function placeOf(error: unknown, codeDirs: readonly string[]): string {
  for (const frame of error instanceof Error ? (error.stack ?? "").split("\n") : []) {
    const [, location, line] = FRAME.exec(frame) ?? [];
    if (!location) continue;
    const file = frame.includes("file://") ? fileURLToPath(`file://${location}`) : location;
    if (file.startsWith(OUR_CODE) || /[\\/]node_modules[\\/]/.test(file)) continue;
    // A mounted ConfigMap's files are links into a folder whose name starts with two dots.
    const name = codeDirs.map((dir) => relative(dir, file)).find((path) => !path.startsWith("..") && !isAbsolute(path));
    return ` at ${name ?? basename(file)}:${line}`;
  }
  return "";
}
