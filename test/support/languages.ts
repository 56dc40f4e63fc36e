import { execFileSync } from "node:child_process";
import { cpSync, existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { folderWith, root } from "./cli.ts";
import { cacheFolder } from "./processes.ts";

export function buildJar(jar: string, sources: string) {
  execFileSync(process.execPath, [join(root, "scripts/build-java.mjs"), jar, sources]);
}

/** A copy of the mixed-languages example, with its jar built. */
export function mixedExample() {
  const folder = folderWith();
  cpSync(join(root, "examples/mixed-languages"), folder, { recursive: true });
  buildJar(join(folder, "payments.jar"), join(folder, "java"));
  return folder;
}

export const MIXED_DECISIONS = [
  '{"payment":"p-1","decision":"pay","fee":20}',
  '{"payment":"p-2","decision":"pay","fee":470}',
  '{"payment":"p-3","decision":"pay","fee":20}',
  '{"payment":"p-4","decision":"refuse","fee":null}',
  '{"payment":"p-5","decision":"review","fee":null}',
];

/** An interpreter with the real flink-agents, and of its dependencies only those that its API imports. */
export function pythonWithFlinkAgents() {
  const home = join(cacheFolder, "flink-agents-0.3.1");
  const python = join(home, "bin/python");
  if (existsSync(join(home, "installed"))) return python;
  const env = { ...process.env, FLINK_AGENTS_SKIP_JAR_DOWNLOAD: "1" };
  const install = (...args: string[]) => execFileSync(python, ["-m", "pip", "install", "--quiet", ...args], { env });
  execFileSync("python3", ["-m", "venv", "--clear", home]);
  install("pydantic==2.11.4", "docstring-parser==0.16", "py4j==0.10.9.7", "cloudpickle", "python-dateutil<3", "pytz");
  install("--no-deps", "--no-compile", "flink-agents==0.3.1", "apache-flink==2.2.1");
  writeFileSync(join(home, "installed"), "");
  return python;
}
