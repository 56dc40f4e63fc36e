import { closeSync, openSync, readSync } from "node:fs";
import { messageOf, UserError } from "../api/errors.ts";
import { LIMITS } from "../document/limits.ts";

export const STANDARD_INPUT = "-";

const REASONS: Record<string, string> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder; name the files in it",
  EACCES: "permission is denied",
};

/** Reads one byte past the size limit at most, so that the parser can refuse a huge file or an endless pipe. */
export function readLimited(file: string): Buffer {
  const buffer = Buffer.allocUnsafe(LIMITS.bytes + 1);
  let size = 0;
  let descriptor = 0;
  try {
    if (file !== STANDARD_INPUT) descriptor = openSync(file, "r");
    for (let count = -1; count !== 0 && size < buffer.length; size += count) {
      count = readSync(descriptor, buffer, size, buffer.length - size, null);
    }
    return Buffer.from(buffer.subarray(0, size));
  } catch (error) {
    const reason = REASONS[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error);
    throw new UserError(`Cannot read ${file}: ${reason}.`);
  } finally {
    if (descriptor) closeSync(descriptor);
  }
}
