import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cli, folderWith } from "../support/cli.ts";

test("init writes an agent, named after its folder, that replays with no model", async () => {
  const cwd = join(folderWith(), "2 Help Desk");
  expect((await cli(["init", cwd])).code).toBe(0);
  expect(readFileSync(join(cwd, "flinkagent.yaml"), "utf8")).toContain('name: "help-desk"');
  const run = await cli(["run", "flinkagent.yaml", "--input", "questions.jsonl", "--replay", "replies.jsonl"], { cwd });
  expect(run.stdout).toContain('{"customer":"c-1","asked":1,"answer":"Your order was shipped on Monday."}');
  expect(run.code).toBe(0);
});

test("init writes nothing where it would replace a file", async () => {
  const folder = folderWith({ "package.json": "{}" });
  expect(await cli(["init", folder])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("already has package.json"),
  });
  expect(readdirSync(folder)).toEqual(["package.json"]);
});
