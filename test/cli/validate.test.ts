import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { cli, folderWith, root } from "../support/cli.ts";

const agent = (trigger: string) => `agents:
  - name: greeter
    actions:
      - { name: greet, function: "absent:greet", on: [${trigger}] }
`;

it("passes a document without loading its code, from a file or a pipe, warnings or not", async () => {
  const cwd = folderWith({ "a.yaml": agent('"${trigger}"') });
  const fromFile = await cli(["validate", "a.yaml", "--set", "trigger=input.score > 3"], { cwd });
  expect(fromFile).toEqual({ code: 0, stdout: "Valid: greeter\n", stderr: "" });
  const fromPipe = await cli(["validate", "-"], { input: agent("order_paid") });
  expect(fromPipe).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^<stdin>:3:5: warning: .*\nValid: greeter \(1 warning\)/),
  });
});

it("starts from the code that the build compiled, and works as well where V8 turns that down", () => {
  const cwd = folderWith({ "a.yaml": agent("input") });
  const program = `const { command, script } = await import(process.argv[1]);
    await command.parseAsync(["a.yaml"], { from: "user" });
    console.log(script.cachedDataRejected);`;
  const args = ["--input-type=module", "--eval", program, join(root, "dist/cli/validate.js")];
  const printed = (...flags: string[]) =>
    execFileSync(process.execPath, [...flags, ...args], { cwd, encoding: "utf8" });
  expect(printed()).toBe("Valid: greeter\nfalse\n");
  // Another setting of V8 has the same effect as another release.
  expect(printed("--no-lazy")).toBe("Valid: greeter\ntrue\n");
});

it("prints a problem as place, path, cause and way out, and run prints the same", async () => {
  const cwd = folderWith({ "a.yaml": agent("inptu") });
  const line =
    'a.yaml:4:55: error: agents[0].actions[0].on[0]: "inptu" is neither a built-in event nor a declared one. Did you mean "input"? If it is an event of your own, declare it under events.\n';
  expect(await cli(["validate", "a.yaml"], { cwd })).toEqual({
    code: 1,
    stdout: line,
    stderr: "Not valid: 1 error.\n",
  });
  expect(await cli(["run", "a.yaml"], { cwd })).toMatchObject({ code: 1, stderr: expect.stringContaining(line) });
});

it("reports the renderer's problems too, as JSON", async () => {
  const cwd = folderWith({
    "a.yaml": agent("input"),
    "f.yaml": `apiVersion: flinkagent.dev/v1alpha1
kind: FlinkAgent
metadata: { name: greeter }
spec:
  documentsFrom: [{ configMapKeyRef: { name: documents, key: a.yaml } }]
  input: { kafka: { bootstrapServers: "kafka:9092", topic: people } }
  flinkConfiguration:
    taskmanager.numberOfTaskSlots: many
`,
  });
  const { code, stdout } = await cli(["validate", "f.yaml", "--output", "json"], { cwd });
  const { valid, diagnostics } = JSON.parse(stdout);
  expect([code, valid]).toEqual([1, false]);
  expect(diagnostics).toContainEqual({
    severity: "error",
    code: "invalid-flink-option",
    file: "f.yaml",
    line: 8,
    column: 36,
    path: 'spec.flinkConfiguration["taskmanager.numberOfTaskSlots"]',
    cause: expect.any(String),
    fix: expect.any(String),
  });
});

it("tells a file that is not there from wrong usage, with no stack trace", async () => {
  const stderr = "error: Cannot read gone.yaml: there is no such file.\n";
  expect(await cli(["validate", "gone.yaml"])).toEqual({ code: 1, stdout: "", stderr });
  expect(await cli(["validate", "gone.yaml", "--set", "nothing"])).toMatchObject({ code: 2 });
});

it.each([
  [[], "document"],
  [["--resource"], "flinkagent"],
])("schema %j prints the committed file", async (flags, name) => {
  const stdout = readFileSync(join(root, "schema", `${name}.schema.json`), "utf8");
  expect(await cli(["schema", ...flags])).toEqual({ code: 0, stdout, stderr: "" });
});
