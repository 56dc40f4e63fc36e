import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { root } from "../support/cli.ts";
import { problemsIn } from "./support.ts";

const read = (...path: string[]) => readFileSync(join(root, ...path), "utf8");

it("finds no problem in the manual's example documents", () => {
  const examples = [...read("docs/document.md").matchAll(/```yaml\n(.*?)```/gs)].map(([, text]) => text);
  expect(examples.length).toBeGreaterThan(2);
  expect(problemsIn(examples)).toEqual([]);
});

it("lists every code of the document layer in the manual", () => {
  const sources = readdirSync(join(root, "src/document")).map((file) => read("src/document", file));
  const codes = [...sources.join("").matchAll(/(?:\.error\(|\.warn\(|code: )\s*"([a-z-]+)"/g)].map(([, code]) => code);
  expect(codes).toContain("unknown-reference");
  expect(codes.filter((code) => !read("docs/diagnostics.md").includes(`\`${code}\``))).toEqual([]);
});
