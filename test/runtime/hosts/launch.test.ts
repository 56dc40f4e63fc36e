import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { loadAgent, outputOf } from "../../support/agent.ts";
import { folderWith } from "../../support/cli.ts";

afterEach(() => void vi.unstubAllEnvs());

function withNoInterpreters() {
  const empty = folderWith();
  for (const name of ["PATH", "XDG_CACHE_HOME"]) vi.stubEnv(name, empty);
  for (const name of ["JAVA_HOME", "FLINK_AGENT_PYTHON"]) vi.stubEnv(name, undefined);
  return empty;
}

const typed = (type: string) => ({ actions: [{ name: "start", type, on: ["input"] }] });

test("a missing interpreter is named, with the places searched", async () => {
  const empty = withNoInterpreters();
  await expect(loadAgent(typed("python"))).rejects.toThrow(`Python did not start. Looked for python3 in ${empty}.`);
  await expect(loadAgent(typed("java"))).rejects.toThrow(`did not compile with javac in ${empty}`);
  vi.stubEnv("FLINK_AGENT_PYTHON", join(empty, "python"));
  await expect(loadAgent(typed("python"))).rejects.toThrow(`Looked for ${join(empty, "python")}.`);
});

test("a module that exists in both languages is TypeScript, and needs no interpreter", async () => {
  withNoInterpreters();
  const agent = await loadAgent({}, { code: outputOf(() => "typescript"), codeDirs: [folderWith({ "code.py": "" })] });
  expect(await agent.outputs()).toEqual(["typescript"]);
});
