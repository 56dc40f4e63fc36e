import { execFile } from "node:child_process";
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { cli, folderWith } from "../support/cli.ts";

test("a new project installs, type-checks and passes its own test", async () => {
  const cwd = folderWith();
  // The variables that `npm run` sets for this project must not reach that one.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local_prefix)/.test(name)),
  );
  const npm = (...args: string[]) => promisify(execFile)("npm", args, { cwd, env });
  await cli(["init", cwd]);
  await npm("install", "--no-audit", "--no-fund");
  expect((await npm("test")).stdout).toMatch(/pass 1\b/);
  appendFileSync(join(cwd, "agent.ts"), 'new ChatRequestEvent({ modle: "assistant" });\n');
  await expect(npm("test")).rejects.toMatchObject({ stdout: expect.stringContaining("modle") });
});
