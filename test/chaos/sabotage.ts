import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { flinkHome } from "../support/flink/homes.ts";
import { bridgeJar } from "../support/flink/standalone.ts";

const CUTS = {
  journal: ["files.append(Call.of(input.record, entry), onStored);", "onStored.run();"],
  "pending-inputs": ["pending.all(),", "java.util.List.<Input>of(),"],
} as const;

export type Safeguard = keyof typeof CUTS;
export const SAFEGUARDS = Object.keys(CUTS);

/** A copy of the bridge that lacks one safeguard. The product itself has no such switch. */
export function bridgeWithout(safeguard: Safeguard, folder: string) {
  const [line, replacement] = CUTS[safeguard];
  const original = new URL("../../bridge/src/main/java/dev/flinkagent/bridge/UnfinishedWork.java", import.meta.url);
  const source = readFileSync(original, "utf8");
  if (!source.includes(line)) throw new Error(`UnfinishedWork.java no longer has "${line}".`);
  const [file, classes, jar] = ["UnfinishedWork.java", "classes", "bridge.jar"].map((name) => join(folder, name));
  writeFileSync(file, source.replace(line, replacement));
  mkdirSync(classes);
  cpSync(bridgeJar("2.2"), jar);
  execFileSync("javac", ["-proc:none", "-cp", `${jar}:${flinkHome()}/lib/*`, "-d", classes, file]);
  execFileSync("jar", ["--update", "--file", jar, "-C", classes, "."]);
  return jar;
}
