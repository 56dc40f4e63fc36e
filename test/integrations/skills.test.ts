import { createHash } from "node:crypto";
import { chmodSync, existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { strToU8, zipSync } from "fflate";
import { expect, onTestFinished, test, vi } from "vitest";
import { splitCommand } from "../../src/integrations/skills/command.ts";
import { asking, chatModel, loadAgent } from "../support/agent.ts";
import { folderWith } from "../support/cli.ts";
import { modelServer } from "../support/model-server.ts";

const skill = (name: string) =>
  `---\nname: ${name}\ndescription: Helps with ${name}.\n---\n\nRun scripts/${name}.sh.\n`;
const script = '#!/bin/sh\necho "got $1, key=$TEST_WORKER_KEY"\n';
const zip = (files: Record<string, string>) =>
  zipSync(Object.fromEntries(Object.entries(files).map(([name, text]) => [name, strToU8(text)])));

/** An agent whose model calls the tool that each input names, and answers with the result. */
async function skilledAgent(folder: string, source: object = { paths: ["skills"] }) {
  const server = await modelServer(({ body, last }) =>
    body.messages.at(-1).role === "tool" ? last : { toolCalls: [JSON.parse(last)] },
  );
  const setup = { skills: ["tax"], allowed_commands: ["echo", "sleep", "false"] };
  const agent = await loadAgent(
    { ...asking(), ...chatModel("openai", server.url, setup), skills: [{ name: "all", ...source }] },
    { codeDirs: [folder] },
  );
  return {
    ...agent,
    server,
    call: async (name: string, args: object) => (await agent.outputs({ name, arguments: args }))[0],
  };
}

function skillsFolder() {
  const folder = folderWith({
    "skills/tax/SKILL.md": `\ufeff${skill("tax").replaceAll("\n", "\r\n")}`,
    "skills/tax/rates.txt": "20%",
    "skills/tax/scripts/tax.sh": script,
    "skills/other/SKILL.md": skill("other"),
    "outside.sh": script,
  });
  for (const file of ["skills/tax/scripts/tax.sh", "outside.sh"]) chmodSync(join(folder, file), 0o755);
  symlinkSync(join(folder, "outside.sh"), join(folder, "skills/tax/link.sh"));
  return folder;
}

test("a model is told of its setup's skills, and reads them and their files", async () => {
  const { call, server } = await skilledAgent(skillsFolder());
  expect(await call("load_skill", { name: "tax" })).toMatch(/^Run scripts\/tax.sh.\n\n.*rates.txt, scripts\/tax.sh/);
  expect(server.requests[0].body.messages[0].content).toMatch(/load_skill.*\n- tax: Helps with tax.$/);
  expect(await call("load_skill", { name: "tax", path: "rates.txt" })).toBe("20%");
  expect(await call("load_skill", { name: "other" })).toContain("There is no skill other. There are: tax");
  for (const path of ["../../outside.sh", "link.sh"])
    expect(await call("load_skill", { name: "tax", path })).toContain("has no file");
});

test("only allowed programs run, with no shell and none of the worker's keys", async () => {
  vi.stubEnv("TEST_WORKER_KEY", "private");
  onTestFinished(() => void vi.unstubAllEnvs());
  const folder = skillsFolder();
  const { call } = await skilledAgent(folder);
  const run = (command: string, more = {}) => call("bash", { command, ...more });
  expect(await run("scripts/tax.sh 'a; b'")).toBe("got a; b, key=\n");
  expect(await run('echo "$HOME" *')).toBe("$HOME *\n");
  for (const command of ["ls", "../../outside.sh", "./link.sh", "/bin/echo hi", ""])
    expect(await run(command)).toContain("is not allowed");
  expect(await run("echo hi > made.txt")).toContain("needs a shell");
  expect(existsSync(join(folder, "skills/tax/made.txt"))).toBe(false);
  expect(await run("echo hi", { cwd: ".." })).toContain("cwd must be a folder in");
  expect(await run("false")).toContain("exit code 1");
  expect(await run("sleep 600", { timeout: 0.05 })).toContain("No reply within 0.05 s");
});

test("a command is split as a shell would quote it, and refused where a shell would do more", () => {
  expect(splitCommand(String.raw` a  'b c'"d \" \n" e\ f '' `)).toEqual(["a", String.raw`b cd " \n`, "e f", ""]);
  for (const command of ["a | b", "a; b", "a && b", "a $(b)", "a `b`", "a\nb", "a 'b"])
    expect(() => splitCommand(command)).toThrow("needs a shell");
});

test("skills come from an archive, which is unpacked until the agent closes", async () => {
  const folder = folderWith({
    "skills.zip": zip({ "bundle/tax/SKILL.md": skill("tax"), "bundle/tax/run.sh": script }),
  });
  const { call, runtime } = await skilledAgent(folder, { paths: ["skills.zip"] });
  expect(await call("bash", { command: "./run.sh x" })).toBe("got x, key=\n");
  const dir = /folder is (.*)\. Its/.exec(await call("load_skill", { name: "tax" }))?.[1] as string;
  expect(existsSync(dir)).toBe(true);
  await runtime.close();
  expect(existsSync(dir)).toBe(false);
});

test("a download needs HTTPS or leave to do without, and is held to its checksum", async () => {
  const bytes = zip({ "tax/SKILL.md": skill("tax") });
  const { url } = await modelServer([{ raw: (response) => response.end(bytes) }]);
  const load = (sha256: string) =>
    skilledAgent(folderWith(), { url_sources: [{ url, sha256, allow_insecure_http: true }] });
  expect(
    await (await load(createHash("sha256").update(bytes).digest("hex"))).call("load_skill", { name: "tax" }),
  ).toContain("Run scripts");
  await expect(load("0".repeat(64))).rejects.toThrow("has the SHA-256");
  await expect(skilledAgent(folderWith(), { urls: [url] })).rejects.toThrow(/HTTPS/i);
});

test.each([
  [{}, "skills was not found"],
  [{ "skills/tax/SKILL.md": "# Tax" }, "has no front matter"],
  [{ "skills/tax/SKILL.md": "---\nname: tax\n---\n" }, "in its front matter: description:"],
  [{ "skills/a/SKILL.md": skill("tax"), "skills/b/SKILL.md": skill("tax") }, "are both named tax"],
  [{ "skills/a/SKILL.md": skill("vat") }, "There is no skill tax. There are: vat"],
  [{ skills: "not a zip" }, "Cannot unpack"],
  [{ skills: zip({ "../flink-agent-test-escaped": "x" }) }, "points outside the archive"],
])("a bad source is refused at load (%#)", async (files, message) => {
  await expect(skilledAgent(folderWith(files))).rejects.toThrow(message);
});
