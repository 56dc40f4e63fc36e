// The build puts this in the place of validate.js. Most of that command's time went on finding and compiling some 250
// modules, so they come as one script, with the code that V8 compiled for it. Another Node release passes that code over.
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { Script } from "node:vm";
import type { Command } from "commander";
import * as errors from "../api/errors.ts";
import * as version from "../version.ts";

const filename = fileURLToPath(new URL("validate-bundle.cjs", import.meta.url));
export const COMPILED_FILE = `${filename}.compiled`;

/** Left out of the bundle: `instanceof` needs the errors that main.js has, and version.js looks beside itself. */
const shared: Record<string, object> = { "./errors": errors, "./version": version };
const require = createRequire(filename);

export const script = new Script(`(function (exports, require, __filename) {${readFileSync(filename, "utf8")}\n})`, {
  // The compiled code holds this name, so it is not the path on the machine that built it.
  filename: "flink-agent-operator/dist/cli/validate-bundle.cjs",
  cachedData: existsSync(COMPILED_FILE) ? readFileSync(COMPILED_FILE) : undefined,
});
const bundle = {} as { command: Command };
script.runInThisContext()(bundle, (name: string) => shared[name] ?? require(name), filename);

export const { command } = bundle;
