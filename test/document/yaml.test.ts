import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { LIMITS } from "../../src/document/limits.ts";
import { originOf } from "../../src/document/place.ts";
import { Report } from "../../src/document/report.ts";
import { parseYaml } from "../../src/document/yaml.ts";
import { agentWith, brief, problemsIn, WHOLE_DOCUMENT } from "./support.ts";

function read(input: string | Uint8Array) {
  const report = new Report();
  const values = parseYaml(input, originOf("f"), report)?.map(({ value }) => value);
  const { diagnostics } = report.finish(values);
  return { values, problems: diagnostics.map(({ code, position }) => `${position?.line}:${position?.column} ${code}`) };
}

describe("files as people save them", () => {
  const text = `${WHOLE_DOCUMENT}prompts:\n  - name: é\n    text: |\n      one 🙂\n      two\n`;
  const utf16 = (source: string) => Buffer.from(source, "utf16le");

  it.each([
    ["a byte-order mark", Buffer.from(`\uFEFF${text}`)],
    ["CRLF", text.replaceAll("\n", "\r\n")],
    ["CR", text.replaceAll("\n", "\r")],
    ["UTF-16 LE", utf16(`\uFEFF${text.replaceAll("\n", "\r\n")}`)],
    ["UTF-16 BE", utf16(`\uFEFF${text}`).swap16()],
    ["UTF-16 LE with no mark", utf16(text)],
    ["UTF-16 BE with no mark", utf16(text).swap16()],
    ["empty documents around it", `---\n# nothing\n---\n\uFEFF${text}---\n\n`],
    ["JSON", JSON.stringify(parse(text))],
    ["JSON with tabs", JSON.stringify(parse(text), null, "\t")],
  ])("reads %s as the clean file", (_, input) => {
    expect(read(input)).toEqual({ values: [parse(text)], problems: [] });
  });

  it("names the line of a file in a legacy code page", () => {
    expect(read(Buffer.from("a: b\nc: café\n", "latin1")).problems).toEqual(["2:1 encoding"]);
  });

  it("keeps every digit of a long integer, and keys as they were written", () => {
    expect(read("id: 12345678901234567890\non: no\ntrue: 1\n1.20: 2024-10-21").values).toEqual([
      { id: 12345678901234567890n, on: "no", true: 1, "1.20": "2024-10-21" },
    ]);
  });

  it("expands anchors and merge keys: a map's own keys win, then the earlier merge", () => {
    const { values } = read("a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {x: 3, <<: [*a, *b]}\nd: *b");
    expect(values).toMatchObject([{ c: { x: 3, y: 1, z: 2 }, d: { y: 2, z: 2 } }]);
  });

  it("shows a problem in a merged field where it was written", () => {
    const text = "chat_model_connections:\n- &base\n  name: a\n  clazz: olama\n- <<: *base\n  name: b";
    expect(problemsIn([agentWith(), text]).map(({ path, position }) => [path[1], position?.line])).toEqual([
      [0, 4],
      [1, 4],
    ]);
  });
});

it.each([
  ["a:\n\tb: 1\n\tc: 2", ["2:1 tab", "3:1 tab"]],
  ["a: 1\nb: 2\na: 3", ["3:1 duplicate-key"]],
  ["a: {input} please", ["1:12 unquoted-braces"]],
  ["a: {{input}}", ["1:4 unquoted-braces"]],
  ["a: { b: ${c} }", ["1:10 unquoted-braces"]],
  ["a: Answer: now", ["1:4 yaml-syntax"]],
  ["a: !ready", ["1:4 yaml-syntax"]],
  ["a: [1, 2\nb: 3\nc: 4", ["2:1 yaml-syntax"]],
  ["a: *gone", ["1:4 bad-alias"]],
  ["a: &a [*a]", ["1:8 bad-alias"]],
  ["a: {<<: 1}", ["1:9 yaml-syntax"]],
])("reports %j", (text, expected) => {
  expect(read(text).problems).toEqual(expected);
});

describe("limits", () => {
  const laughs = Array.from({ length: 40 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}]`).join("\n");
  const cycle: Record<string, unknown> = {};
  cycle.self = cycle;
  const withConfig = (config: object) => agentWith({ actions: [{ name: "x", on: ["input"], config }] });

  it.each<[string, string | object, RegExp]>([
    ["size", `# ${"x".repeat(LIMITS.bytes)}`, /3 MiB/],
    ["nested brackets", "[".repeat(1_000_000), /nests/],
    ["nested lists", "- ".repeat(1_000_000), /nests/],
    [
      "nesting through aliases",
      `a: &a ${"[".repeat(40)}${"]".repeat(40)}\nb: ${"[".repeat(40)}*a${"]".repeat(40)}`,
      /nests/,
    ],
    ["aliases that double", `a0: &a0 []\n${laughs}`, /values/],
    ["aliases of a long text", `a: &a ${"x".repeat(100_000)}\nb: [${"*a,".repeat(100)}]`, /3 MiB/],
    ["values in an object", withConfig({ list: new Array(LIMITS.values).fill(0) }), /values/],
    ["a long key", withConfig({ ["k".repeat(LIMITS.pathLength)]: 1 }), /keys/],
    ["documents", "---\n".repeat(LIMITS.documentsInFile + 1), /YAML documents/],
    ["entries", agentWith({ tools: Array.from({ length: 2000 }, (_, n) => ({ name: `t${n}` })) }), /1000 tools/],
    [
      "conditions",
      agentWith({ actions: [{ name: "x", on: new Array(25).fill(`a == "${"x".repeat(2000)}"`) }] }),
      /together/,
    ],
    ["a cycle in an object", withConfig(cycle), /nests/],
    ["a long parameter used often", withConfig({ text: "${long}".repeat(100) }), /3 MiB/],
  ])("refuses %s", (_, document, cause) => {
    const problems = problemsIn(document, { parameters: { long: "x".repeat(100_000) } });
    expect(problems.filter(({ severity }) => severity === "error")).toMatchObject([
      { code: "limit-exceeded", cause: expect.stringMatching(cause) },
    ]);
  });

  it("reads a document at the depth limit", () => {
    expect(read(`${"[".repeat(LIMITS.depth)}1${"]".repeat(LIMITS.depth)}`).problems).toEqual([]);
  });

  it("stops listing problems, and says so", () => {
    const problems = brief(problemsIn(agentWith({ tools: new Array(1000).fill(7) })));
    expect(problems).toHaveLength(LIMITS.diagnostics + 1);
    expect(problems.at(-1)).toContain("too-many-problems");
  });
});
