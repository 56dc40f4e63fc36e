import { spawn } from "node:child_process";
import { realpathSync } from "node:fs";
import { resolve } from "node:path";
import { UserError } from "../../api/errors.ts";
import { isWithin } from "../files.ts";
import { withTimeout } from "../timeout.ts";

const MAX_OUTPUT_CHARACTERS = 64 * 1024;
/** The worker's other variables may hold keys, and a model can read whatever a command can. */
const PASSED_ON = ["PATH", "HOME", "LANG", "TMPDIR", "TZ"];
const PART = /\s+|'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^\s'"\\|&;<>`$()]+)|(.)/gs;

export interface Allowed {
  /** Programs, exactly as they must be written. */
  commands: readonly string[];
  /** Real paths of folders whose scripts may run, and in which commands may work. */
  dirs: readonly string[];
}

/** A command's words, with a shell's quoting and none of its operators or expansions. */
export function splitCommand(command: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  for (const [whole, single, double, escaped, bare, other] of command.trim().matchAll(PART)) {
    const text = single ?? double?.replace(/\\(["\\$`])/g, "$1") ?? escaped ?? bare;
    if (other !== undefined || (text === undefined && whole.includes("\n"))) {
      throw new UserError(
        `${JSON.stringify(other ?? "\n")} needs a shell, and there is none. Give one program and its arguments, with quotes closed.`,
      );
    }
    if (text === undefined && word !== undefined) words.push(word);
    word = text === undefined ? undefined : (word ?? "") + text;
  }
  return word === undefined ? words : [...words, word];
}

/** The real path of `path`, if it exists in one of `dirs`. */
export function confine(path: string, dirs: readonly string[]): string | undefined {
  try {
    const real = realpathSync(path);
    return dirs.some((dir) => isWithin(dir, real)) ? real : undefined;
  } catch {
    return undefined;
  }
}

/** Runs an allowed program, and returns what it printed. */
export function runCommand(
  { command, timeout, cwd: given }: { command: string; timeout: number; cwd?: string },
  allowed: Allowed,
  outer: AbortSignal,
): Promise<string> {
  const [name = "", ...args] = splitCommand(command);
  const cwd = confine(resolve(allowed.dirs[0] ?? ".", given ?? "."), allowed.dirs);
  if (!cwd) throw new UserError(`cwd must be a folder in ${allowed.dirs.join(", ")}.`);
  const program = allowed.commands.includes(name) ? name : name && confine(resolve(cwd, name), allowed.dirs);
  if (!program) {
    const commands = allowed.commands.map((one) => `${one}, `).join("");
    throw new UserError(
      `${JSON.stringify(name)} is not allowed. You may run ${commands}scripts in ${allowed.dirs.join(", ")}.`,
    );
  }
  return withTimeout(timeout, outer, (signal) => execute(program, args, cwd, signal));
}

function execute(program: string, args: string[], cwd: string, signal: AbortSignal): Promise<string> {
  const env = Object.fromEntries(PASSED_ON.map((name) => [name, process.env[name]]));
  // In a group of its own, so that whatever it starts ends with it.
  const child = spawn(program, args, { cwd, env, stdio: ["ignore", "pipe", "pipe"], detached: true });
  const endGroup = (): void => {
    signal.removeEventListener("abort", endGroup);
    try {
      if (child.pid) process.kill(-child.pid, "SIGKILL");
    } catch {
      // Nothing of it is left.
    }
  };
  signal.addEventListener("abort", endGroup);
  child.on("exit", endGroup);
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text: string) => {
      if (output.length <= MAX_OUTPUT_CHARACTERS) output += text;
    });
  }
  return new Promise((done, fail) => {
    child.on("error", fail).on("close", (code, killedBy) => {
      const shown = output.length > MAX_OUTPUT_CHARACTERS ? `${output.slice(0, MAX_OUTPUT_CHARACTERS)}\n(cut)` : output;
      if (code === 0) done(shown);
      else fail(new UserError(`It ended with ${killedBy ?? `exit code ${code}`}. ${shown}`.trim()));
    });
  });
}
