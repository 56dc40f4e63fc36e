import { readdirSync, readFileSync, statSync } from "node:fs";
import { isAbsolute, join, relative, resolve, sep } from "node:path";
import { messageOf, UserError } from "../api/errors.ts";
import { decode } from "../document/decode.ts";

/** A text file, however it was saved: no byte-order mark, and `\n` between lines. */
export function readTextFile(path: string, what: string): string {
  const decoded = decode(readBytes(path, what));
  if ("text" in decoded) return decoded.text.replace(/^\ufeff/, "").replaceAll("\r\n", "\n");
  throw new UserError(`${path}:${decoded.line}: ${decoded.cause} Save it as UTF-8.`);
}

function readBytes(path: string, what: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    const missing = (error as NodeJS.ErrnoException).code === "ENOENT";
    throw new UserError(
      `Cannot read ${what}: ${missing ? `there is no file ${path}.` : `${path}: ${messageOf(error)}`}`,
    );
  }
}

/** A file or folder that a document names, in the first of the code folders that has it. */
export function findPath(path: string, codeDirs: readonly string[]): string {
  const places = [...new Set((codeDirs.length ? codeDirs : ["."]).map((dir) => resolve(dir, path)))];
  const found = places.find((place) => statSync(place, { throwIfNoEntry: false }));
  if (!found) throw new UserError(`${path} was not found. Looked for ${places.join(", ")}.`);
  return found;
}

/** The files under a folder, sorted, by their paths within it. Hidden ones, as a mounted ConfigMap has, are left out. */
export function listFiles(dir: string, depth = 16): string[] {
  const names = readdirSync(dir).filter((name) => !name.startsWith(".") && name !== "node_modules");
  return names.sort().flatMap((name) => {
    const entry = statSync(join(dir, name), { throwIfNoEntry: false });
    if (!entry?.isDirectory()) return entry?.isFile() ? [name] : [];
    if (!depth) throw new UserError(`${dir} nests too deeply. Look for a link that leads back to its own folder.`);
    return listFiles(join(dir, name), depth - 1).map((inner) => `${name}/${inner}`);
  });
}

/** Whether `path` is `dir` or lies under it. Links are not followed. */
export function isWithin(dir: string, path: string): boolean {
  const way = relative(dir, path);
  return way !== ".." && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}
