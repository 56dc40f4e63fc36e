import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { FLINK_VERSIONS } from "../../src/flink/versions.ts";
import { cli, folderWith } from "../support/cli.ts";
import { flinkEnv } from "../support/flink/homes.ts";
import { agentDoing, conformance, linesOf, ORDER_TRIAGE } from "./conformance.ts";

conformance("flink", flinkEnv);

test.each(FLINK_VERSIONS)("Flink %s gives the embedded engine's results for the example", async (version) => {
  const embedded = await cli(["run", ...ORDER_TRIAGE]);
  const flink = await cli(["run", ...ORDER_TRIAGE, "--engine", "flink", "-D", "parallelism.default=2"], {
    env: flinkEnv(version),
  });
  expect(flink.code, flink.stderr).toBe(0);
  expect(linesOf(flink.stdout)).toHaveLength(300);
  expect(linesOf(flink.stdout).sort()).toEqual(linesOf(embedded.stdout).sort());
});

test("both engines cut damaged files into the same records and find the same keys", async () => {
  const keys = [
    '"a"',
    '"\\u0061"',
    "1",
    "1.0",
    "1e0",
    "-0",
    "1.5",
    "true",
    "null",
    "{}",
    '"\\ud800"',
    "99999999999999999999",
  ];
  const record = fc
    .constantFrom(...keys)
    .chain((key) =>
      fc.constantFrom(`{"a":{"b":${key}}}`, `{"a.b":${key},"a":{"b":2}}`, `{"a":{"b":3},"a":{"c":"]\\"","b":${key}}}`),
    );
  const noise = fc.constantFrom(...'[]{},"\\ \t\r\né', "\r\n", "\n", "\n", ",\n", '{\n  "a": {"b": 4}\n}', "\uFEFF");
  const file = fc
    .tuple(fc.constantFrom("", "", "[", "[\n"), fc.array(fc.oneof(record, noise), { maxLength: 12 }), fc.boolean())
    .map(([start, parts, wide]) => Buffer.from(start + parts.join(""), wide ? "utf16le" : "utf8"));
  const files = fc.sample(file, { seed: 20260301, numRuns: 400 }).map((bytes, index) => [`in/${index}`, bytes]);
  const folder = folderWith({ ...agentDoing("emit([ctx.key, input, count()])"), ...Object.fromEntries(files) });
  const [embedded, flink] = await Promise.all(
    ["embedded", "flink"].map(async (engine) => {
      const args = [
        "run",
        "agent.yaml",
        "--input",
        "in",
        "--key-by",
        "a.b",
        "--engine",
        engine,
        "--dead-letter",
        engine,
      ];
      const { stdout } = await cli(args, { cwd: folder, env: flinkEnv() });
      return { results: linesOf(stdout).sort(), letters: linesOf(readFileSync(join(folder, engine), "utf8")).sort() };
    }),
  );
  expect(embedded?.results.length).toBeGreaterThan(100);
  expect(embedded?.letters.length).toBeGreaterThan(100);
  expect(flink).toEqual(embedded);
});
