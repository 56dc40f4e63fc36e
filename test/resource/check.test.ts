import { describe, expect, it } from "vitest";
import { stringify } from "yaml";
import { formatDiagnostic } from "../../src/document/diagnostic.ts";
import { checkResource, referencedConfigMaps } from "../../src/resource/check.ts";
import { readPodTemplate } from "../../src/resource/pod-template.ts";
import { agentWith, brief } from "../document/support.ts";

const resource = (spec = {}, name = "reviews") => ({
  apiVersion: "flinkagent.dev/v1alpha1",
  kind: "FlinkAgent",
  metadata: { name, namespace: "shop", uid: "u-1", generation: 3 },
  spec: { document: agentWith(), input: { files: { path: "/in" } }, ...spec },
  status: { phase: "Running" },
});
const from = (name: string, key: string) => ({ configMapKeyRef: { name, key } });

const configMaps = {
  models: { data: { "models.yaml": "chat_model_connections: [{name: llm, clazz: ollama}]", "bad.yaml": "\ntools: 7" } },
  windows: {
    binaryData: { "p.yaml": Buffer.from("\uFEFFprompts: [{name: p, text: é}]", "utf16le").toString("base64") },
  },
  pods: { data: { "pod.yaml": "spec: {volumes: [{name: v, secret: {defaultMode: 0440, optional: yes}}]}" } },
  code: { data: { "a.ts": "from the ConfigMap", "b.ts": "b" }, binaryData: { "c.bin": "AA==" } },
};
const check = (object: unknown) => checkResource(object, (name) => configMaps[name]);

it("fills the defaults and reads all that the resource refers to", () => {
  const object = resource({
    document: agentWith({ chat_model_setups: [{ name: "s", clazz: "ollama", connection: "llm", model: "${model}" }] }),
    documentsFrom: [from("models", "models.yaml"), from("windows", "p.yaml")],
    parameters: { model: "big" },
    code: { configMap: { name: "code" }, files: { "a.ts": "inline" } },
    flinkConfiguration: {
      "rest.port": 9000,
      "agent.max-retries": 5,
      agent: { tenant: { id: 7 }, "max-in-flight": "2" },
    },
    podTemplate: { metadata: { labels: { team: "a" } } },
    taskManager: { podTemplateFrom: from("pods", "pod.yaml") },
    deadLetter: null,
  });
  const before = structuredClone(object);
  const { value, diagnostics } = check(object);
  expect(diagnostics).toEqual([]);
  expect(object).toEqual(before);
  expect(referencedConfigMaps(object)).toEqual(["models", "windows", "pods", "code"]);
  expect(value?.metadata).toEqual({ name: "reviews", namespace: "shop", uid: "u-1" });
  expect(value?.config).toEqual({ "agent.max-retries": "5", "agent.tenant.id": "7", "agent.max-in-flight": "2" });
  expect(value).toMatchObject({
    spec: { flinkVersion: "2.2", parallelism: 1, output: { log: {} } },
    plan: {
      chatModelSetups: [{ settings: { values: { model: "big" } } }],
      prompts: [{ messages: [{ content: "é" }] }],
    },
    options: { "agent.max-retries": 5, "agent.max-in-flight": 2, "agent.error-handling-strategy": "fail" },
    code: { data: { "a.ts": "inline", "b.ts": "b" }, binaryData: { "c.bin": "AA==" } },
    podTemplates: {
      common: { path: ["spec", "podTemplate"], template: { metadata: { labels: { team: "a" } } } },
      taskManager: {
        path: ["spec", "taskManager", "podTemplateFrom"],
        template: { spec: { volumes: [{ secret: { defaultMode: 0o440, optional: true } }] } },
      },
    },
  });
});

it("gives one plan for a document as an object, as a string, and as kubectl sends it", () => {
  const sent = agentWith({ actions: [{ name: "start", true: ["input"] }] });
  const [first, ...others] = [agentWith(), `\n\n${stringify(agentWith())}`, sent].map(
    (document) => check(resource({ document })).value?.plan,
  );
  expect(first?.actions[0].on).toEqual(["_input_event"]);
  expect(others).toEqual([first, first]);
});

it.each<[string, object]>([
  ["error unknown-field spec.paralelism", { paralelism: 2 }],
  ["error unquoted-number spec.flinkVersion", { flinkVersion: 1.2 }],
  ["error unquoted-number spec.flinkVersion", { flinkVersion: 2 }],
  ["error invalid-value spec.flinkVersion", { flinkVersion: "1.18" }],
  ["error invalid-value spec.parallelism", { parallelism: 0 }],
  ["error missing-field spec.input", { input: null }],
  ["error missing-field spec.document", { document: null }],
  ["error wrong-type spec.document", { document: [] }],
  ["error no-agent spec.agent", { document: "" }],
  ["error limit-exceeded spec.podTemplate", { podTemplate: { spec: JSON.parse("[".repeat(5000) + "]".repeat(5000)) } }],
  ["error limit-exceeded spec.documentsFrom", { documentsFrom: new Array(33).fill(from("models", "models.yaml")) }],
  [
    "warning kubectl-differs spec.document.agents[0].actions[0].config.false",
    { document: agentWith({ actions: [{ name: "x", true: ["input"], config: { false: 3 } }] }) },
  ],
  ["error unknown-agent spec.agent", { agent: "b" }],
  ["error exactly-one spec.input", { input: { keyBy: "id" } }],
  ["error exactly-one spec.output", { output: { log: null } }],
  ["error exactly-one spec.deadLetter.log", { deadLetter: { files: { path: "/x" }, log: {} } }],
  ["error exactly-one spec.state.uri", { state: { volumeClaim: "c", uri: "s3://b" } }],
  ["error exactly-one spec.podTemplateFrom", { podTemplate: {}, podTemplateFrom: from("pods", "pod.yaml") }],
  ['error invalid-name spec.code.files["../a.ts"]', { code: { files: { "../a.ts": "" } } }],
  ["error invalid-name spec.code.configMap.name", { code: { configMap: { name: "../secrets/a" } } }],
  ["error missing-config-map spec.code.configMap.name", { code: { configMap: { name: "gone" } } }],
  ["error missing-config-map spec.podTemplateFrom.configMapKeyRef.name", { podTemplateFrom: from("gone", "k") }],
  [
    "error missing-config-map spec.documentsFrom[0].configMapKeyRef.key",
    { documentsFrom: [from("models", "toString")] },
  ],
  [
    'error invalid-value spec.flinkConfiguration["agent.max-in-flight"]',
    { flinkConfiguration: { "agent.max-in-flight": 0 } },
  ],
])("%s (%#)", (expected, spec) => {
  expect(brief(check(resource(spec)).diagnostics)).toEqual([expected]);
});

it.each(["agent.max-retires", "max-retries"])("warns of the option %s", (name) => {
  const { value, diagnostics } = check(resource({ flinkConfiguration: { [name]: 1 } }));
  expect(diagnostics).toMatchObject([{ code: "misspelt-option", fix: 'Did you mean "agent.max-retries"?' }]);
  expect(value?.options["agent.max-retries"]).toBe(3);
});

it.each([
  ["a".repeat(45), []],
  ...["a".repeat(46), "1st", "Reviews", "a.b", "a-", ""].map((name) => [name, ["error invalid-name metadata.name"]]),
] as Array<[string, string[]]>)("judges the name %j", (name, expected) => {
  expect(brief(check(resource({}, name)).diagnostics)).toEqual(expected);
});

it("checks the document although the spec is wrong, and says where in a text each problem is", () => {
  const document = "agents:\n  - name: a\n    promts: []";
  const { diagnostics } = check(resource({ document, documentsFrom: [from("models", "bad.yaml")], suspend: "maybe" }));
  expect(diagnostics.map((diagnostic) => formatDiagnostic(diagnostic).split(": ", 3).join(" "))).toEqual([
    "error spec.suspend This must be true or false, but it is text. Write true or false here.",
    "spec.document:3:5 error spec.document.agents[0].promts",
    "configmap/models/bad.yaml:2:8 error spec.documentsFrom[0].tools",
  ]);
});

it("does not blame a reference that a missing ConfigMap may declare", () => {
  const document = agentWith({ chat_model_setups: [{ name: "s", clazz: "ollama", connection: "llm" }] });
  const { diagnostics } = check(resource({ document, documentsFrom: [from("gone", "models.yaml")] }));
  expect(diagnostics.map(({ code }) => code)).toEqual(["missing-config-map"]);
});

describe("a pod template file", () => {
  it.each([
    ["# nothing yet\n", {}, []],
    ["---\nspec: {hostNetwork: no}\n---\n", { spec: { hostNetwork: false } }, []],
    ["spec: {}\n---\nspec: {}", undefined, ["error several-templates"]],
    ["- spec", undefined, ["error wrong-type"]],
  ])("reads %j", (text, template, problems) => {
    const { value, diagnostics } = readPodTemplate(text, "pod.yaml");
    expect([value, brief(diagnostics)]).toEqual([template, problems]);
  });
});
