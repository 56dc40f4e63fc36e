import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { generatedFiles } from "../scripts/generate/files.mjs";
import { root } from "./support/cli.ts";

const files = generatedFiles();

test.each(Object.keys(files))("%s is what `npm run generate` writes", (name) => {
  expect(readFileSync(join(root, name), "utf8")).toBe(files[name]);
});

test("the CRD is under 100 KB", () => {
  expect(Buffer.byteLength(files["crds/flinkagents.flinkagent.dev.yaml"])).toBeLessThan(100_000);
});
