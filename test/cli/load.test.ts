import { join, relative } from "node:path";
import { describe, expect, it } from "vitest";
import { loadForRun, loadForValidate, loadManifests } from "../../src/cli/load.ts";
import { type Diagnostic, formatPath } from "../../src/document/diagnostic.ts";
import { folderWith } from "../support/cli.ts";

const AGENT = "agents: [{name: a, namespace: m, actions: [{name: start, on: [input], config: {v: '${v:-none}'}}]}]";

/** Its `spec` fields start on line 6. */
const manifest = (spec: string, name = "reviews") => `apiVersion: flinkagent.dev/v1alpha1
kind: FlinkAgent
metadata: { name: ${name} }
spec:
  input: { keyBy: id, files: { path: /in } }
${spec.replace(/^/gm, "  ")}
`;
const INLINE = `document: { ${AGENT} }`;

function project(files: Record<string, string | Uint8Array>) {
  const folder = folderWith(files);
  const where = (diagnostics: Diagnostic[]) =>
    diagnostics.map(({ position: at, severity, code, path }) =>
      [at ? `${relative(folder, at.file)}:${at.line}:${at.column}` : formatPath(path), severity, code].join(" "),
    );
  return { folder, where, paths: (...names: string[]) => names.map((name) => join(folder, name)) };
}

describe("for run", () => {
  it("loads plain documents together, and looks for code beside the agent's first", () => {
    const { folder, paths } = project({ "shared/p.yaml": "prompts: [{name: p, text: hi}]", "own/a.yaml": AGENT });
    const flags = { parameters: { v: "5" }, options: { "agent.max-retries": "1", "rest.port": "1" } };
    expect(loadForRun(paths("shared/p.yaml", "own/a.yaml", "own/../own/a.yaml"), flags).value).toMatchObject({
      name: "a",
      plan: { prompts: [{ name: "p" }], actions: [{ config: { values: { v: 5 } } }] },
      config: { "agent.max-retries": "1" },
      flinkConfiguration: flags.options,
      codeDirs: [join(folder, "own"), join(folder, "shared")],
    });
  });

  it("lets flags win over a manifest", () => {
    const spec = `${INLINE}\nparameters: { v: "1" }\nflinkConfiguration: { agent: { max-retries: 7, mine: x } }`;
    const { folder, paths } = project({ "f.yaml": manifest(`${spec}\ncode: { files: { m.ts: inline } }`) });
    const flags = { parameters: { v: "2" }, options: { "agent.max-retries": "0" } };
    expect(loadForRun(paths("f.yaml"), flags).value).toMatchObject({
      name: "reviews",
      keyBy: "id",
      plan: { actions: [{ config: { values: { v: "2" } } }] },
      config: { "agent.max-retries": "0", "agent.mine": "x" },
      code: { data: { "m.ts": "inline" } },
      codeDirs: [folder],
    });
  });

  it("names the flag whose value is wrong", () => {
    const { paths, where } = project({ "a.yaml": AGENT });
    const flags = { agent: "b", parameters: { w: "1" }, options: { "agent.max-retries": "many" } };
    expect(where(loadForRun(paths("a.yaml"), flags).diagnostics).sort()).toEqual([
      "--agent error unknown-agent",
      "--set.w warning unused-parameter",
      '-D["agent.max-retries"] error wrong-type',
    ]);
  });

  it("chooses among several FlinkAgents by name", () => {
    const { paths } = project({ "f.yaml": `${manifest(INLINE, "one")}---\n${manifest(INLINE, "two")}` });
    expect(loadForRun(paths("f.yaml")).diagnostics).toMatchObject([{ code: "ambiguous-agent" }]);
    expect(loadForRun(paths("f.yaml"), { agent: "two" }).value?.name).toBe("two");
  });

  it("refuses a document that the manifest's cluster would not see", () => {
    const { paths, where } = project({ "f.yaml": manifest(INLINE), "p.yaml": "prompts: []" });
    expect(where(loadForRun(paths("f.yaml", "p.yaml")).diagnostics)).toEqual(["p.yaml:1:1 error stray-document"]);
  });
});

describe("ConfigMaps", () => {
  const refers = manifest(`documentsFrom: [{ configMapKeyRef: { name: docs, key: a.yaml } }]
code: { configMap: { name: code } }
podTemplateFrom: { configMapKeyRef: { name: pods, key: pod.yaml } }`);
  const configMap = (metadata: string, key: string, text: string) =>
    `---\napiVersion: v1\nkind: ConfigMap\nmetadata: { name: ${metadata} }\ndata:\n  ${key}: |\n    ${text}\n`;

  it("uses those among the files before the folder, and ignores other kinds", () => {
    const { paths } = project({
      "f.yaml": `apiVersion: v1\nkind: Secret\ndata: { a: b }\n---\n${refers}${configMap("docs", "a.yaml", AGENT)}`,
      "more.yaml": configMap("code", "m.ts", "given") + configMap("pods", "pod.yaml", "spec: {}"),
      "a.yaml": "not: used",
      "m.ts": "not used",
    });
    const { agents, diagnostics } = loadManifests(paths("f.yaml", "more.yaml"));
    expect(diagnostics).toEqual([]);
    expect(agents[0].agent.code).toEqual({ data: { "m.ts": "given\n" } });
  });

  it("falls back to the folder, taking only source files as code", () => {
    const others = { "m.test.ts": "", ".env": "KEY=1", "orders.jsonl": "{}" };
    const { paths } = project({ "f.yaml": refers, "a.yaml": AGENT, "pod.yaml": "spec: {}", "m.ts": "code", ...others });
    const { agents, diagnostics } = loadManifests(paths("f.yaml"));
    expect(diagnostics).toEqual([]);
    expect(agents[0].agent.code).toEqual({ data: { "m.ts": "code" } });
    expect(loadForRun(paths("f.yaml")).value?.code).toEqual({});
    expect(loadForValidate(paths("f.yaml", "a.yaml", "pod.yaml"), {}).diagnostics).toEqual([]);
  });

  it("takes the files that a kustomization beside the manifest generates them from", () => {
    const generators = "[{name: code, files: [src/m.ts, notes.md]}, {name: docs, files: [a.yaml=agents/mine.yaml]}]";
    const { paths } = project({
      "f.yaml": refers,
      "kustomization.yaml": `configMapGenerator: ${generators}`,
      "agents/mine.yaml": AGENT,
      "src/m.ts": "code",
      "notes.md": "notes",
      "other.ts": "",
      "pod.yaml": "",
    });
    const code = { data: { "m.ts": "code", "notes.md": "notes" } };
    expect(loadManifests(paths("f.yaml")).agents[0].agent.code).toEqual(code);
    expect(loadForRun(paths("f.yaml")).value).toMatchObject({ plan: { name: "a" }, code });
    expect(loadForValidate(paths("f.yaml", "kustomization.yaml"), {}).diagnostics).toEqual([]);
  });

  it("stops only the commands that need a missing one", () => {
    const { paths, where } = project({ "f.yaml": refers, "a.yaml": AGENT });
    const missing = (severity: string) => ["7:30", "8:47"].map((at) => `f.yaml:${at} ${severity} missing-config-map`);
    expect(loadForRun(paths("f.yaml")).value?.plan.name).toBe("a");
    expect(where(loadForValidate(paths("f.yaml"), {}).diagnostics)).toEqual(missing("warning"));
    expect(where(loadManifests(paths("f.yaml")).diagnostics)).toEqual(missing("error"));
  });

  it("reads the List that kubectl get prints", () => {
    const item = manifest(INLINE).replace(/^/gm, "  ").replace(" ", "-");
    const { paths } = project({ "f.yaml": `apiVersion: v1\nkind: List\nitems:\n${item}` });
    expect(loadManifests(paths("f.yaml")).agents).toHaveLength(1);
  });

  it("finds a problem's place inside a ConfigMap, and inside a file that stands in for one", () => {
    const { paths, where } = project({
      "f.yaml": refers,
      "maps.yaml": configMap("docs", "a.yaml", `${AGENT}\n    tools: 7`),
      "a.yaml": AGENT,
      "pod.yaml": "spec:\n  containers: [{ name: 7 }]",
      "m.ts": "",
    });
    expect(where(loadManifests(paths("f.yaml", "maps.yaml")).diagnostics)).toEqual(["maps.yaml:8:12 error wrong-type"]);
    const later = (...path: Array<string | number>) => ({
      severity: "error" as const,
      code: "c",
      path,
      cause: "",
      fix: "",
    });
    const [{ locate }] = loadManifests(paths("f.yaml")).agents;
    const found = locate([
      later("spec", "podTemplateFrom", "spec", "containers", 0, "name"),
      later("spec", "input", "gone"),
    ]);
    expect(where(found)).toEqual(["pod.yaml:2:24 error c", "f.yaml:5:10 error c"]);
  });
});

describe("an embedded document", () => {
  const problemsOf = (spec: string) => {
    const { paths, where } = project({ "f.yaml": manifest(spec).replaceAll("\n", "\r\n") });
    return where(loadForValidate(paths("f.yaml"), {}).diagnostics);
  };
  const withConfig = (line: string) =>
    `\n  agents:\n  - name: a\n    actions:\n    - name: x\n      function: m.x\n      on: [input]\n      config:\n        ${line}`;

  it("has the file's own lines and columns when it is a string", () => {
    expect(problemsOf("document: |\n\n    agents:\n      - nmae: a")).toEqual(["f.yaml:9:11 error unknown-field"]);
    expect(problemsOf("document: |\n  a: 1\n  b: *c")).toEqual(["f.yaml:8:8 error bad-alias"]);
  });

  it.each([
    "y: 1",
    "n: 1",
    "on: 1",
    "a: no",
    "a: [Off]",
    "a: 1.20",
    "a: 0755",
    "a: 1_000",
    "a: 12345678901234567890",
    "a: null",
  ])("warns that kubectl reads %s differently, unless it is in a string", (line) => {
    expect(problemsOf(`document:${withConfig(line)}`)).toEqual([
      expect.stringMatching(/^f.yaml:14:\d+ warning kubectl-differs$/),
    ]);
    expect(problemsOf(`document: |${withConfig(line)}`)).toEqual([]);
  });

  it.each(['"n": "no"', "a: 0.70", "a: 1.0", "a: 2024-10-21", "a: 0x1F", "a: true", "a: 5m"])(
    "does not warn of %s",
    (line) => {
      expect(problemsOf(`document:${withConfig(line)}`)).toEqual([]);
    },
  );

  it("warns of a parameter that loses its spelling", () => {
    expect(problemsOf(`${INLINE}\nparameters: { v: 1.20 }`)).toEqual(["f.yaml:7:20 warning kubectl-differs"]);
  });
});

it.each([
  ["", "f.yaml:1:1 error no-document"],
  ["apiVersion: v1\nkind: Pod", "f.yaml:1:1 error no-document"],
  [manifest(INLINE).replace("kind: FlinkAgent", "kind: Flinkagent"), "f.yaml:2:7 error invalid-value"],
  [manifest(INLINE).replace("v1alpha1", "v1"), "f.yaml:1:13 error invalid-value"],
  [manifest(INLINE).replace(/.*\n/, ""), "f.yaml:1:1 error missing-field"],
  ["just some words", "f.yaml:1:1 error wrong-type"],
])("never passes a file that it has not understood (%#)", (text, expected) => {
  const { paths, where } = project({ "f.yaml": text });
  expect(where(loadForValidate(paths("f.yaml"), {}).diagnostics)).toEqual([expected]);
});
