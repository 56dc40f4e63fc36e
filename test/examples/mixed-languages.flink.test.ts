import { expect, test } from "vitest";
import { cli } from "../support/cli.ts";
import { flinkEnv } from "../support/flink/homes.ts";
import { MIXED_DECISIONS, mixedExample } from "../support/languages.ts";

test("the mixed-languages example decides the same on both engines", async () => {
  const cwd = mixedExample();
  for (const engine of ["embedded", "flink"]) {
    const args = ["run", "flinkagent.yaml", "--input", "payments.jsonl", "--engine", engine];
    const { code, stdout, stderr } = await cli(args, { cwd, env: flinkEnv() });
    expect(code, stderr).toBe(0);
    expect(stdout.trim().split("\n").sort()).toEqual(MIXED_DECISIONS);
  }
});
