import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { Command } from "commander";
import { messageOf, UserError } from "../api/errors.ts";

const PACKAGE_DIR = resolve(fileURLToPath(new URL("../..", import.meta.url)));
const TEMPLATE_DIR = join(PACKAGE_DIR, "templates/agent");
/** The template's name for the project, which we replace. */
const PLACEHOLDER = "my-agent";
const RUN = "flink-agent run flinkagent.yaml --input questions.jsonl";

export const command = new Command("init")
  .description("Start a new agent project: typed code, a FlinkAgent, sample input and a test that needs no model.")
  .argument("<dir>", "the folder to write it in")
  .action((dir: string) => {
    try {
      writeProject(dir);
    } catch (error) {
      throw error instanceof UserError ? error : new UserError(`Cannot write a project in ${dir}: ${messageOf(error)}`);
    }
    console.error(`Wrote a project in ${dir}. There, run: npm install && npm test`);
  });

function writeProject(dir: string): void {
  const files = projectFiles(nameFor(dir));
  mkdirSync(dir, { recursive: true });
  const taken = readdirSync(dir).filter((name) => Object.hasOwn(files, name));
  if (taken.length)
    throw new UserError(`${dir} already has ${taken.join(", ")}. Nothing was written. Choose another folder.`);
  for (const [name, text] of Object.entries(files)) writeFileSync(join(dir, name), text, { flag: "wx" });
}

/** The folder's name as both npm and Kubernetes accept it. */
function nameFor(dir: string): string {
  const words = basename(resolve(dir))
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, "-");
  return (
    words
      .replace(/^[^a-z]+/, "")
      .slice(0, 45)
      .replace(/-$/, "") || PLACEHOLDER
  );
}

function projectFiles(name: string): Record<string, string> {
  const copied = readdirSync(TEMPLATE_DIR).map((file) => [
    file,
    readFileSync(join(TEMPLATE_DIR, file), "utf8").replaceAll(PLACEHOLDER, name),
  ]);
  return {
    ...Object.fromEntries(copied),
    // npm leaves these two out of a package, so they cannot be in the template.
    ".gitignore": "node_modules/\n",
    ".npmrc":
      "# flink-agent-operator is a link to a built copy, which an install must not build again.\nignore-scripts=true\n",
    "package.json": `${JSON.stringify(packageJson(name), null, 2)}\n`,
  };
}

function packageJson(name: string): object {
  const require = createRequire(import.meta.url);
  const { devDependencies: tools } = require("../../package.json");
  return {
    name,
    private: true,
    type: "module",
    scripts: { start: `${RUN} --trace`, record: `${RUN} --record replies.jsonl`, test: "tsc && node --test" },
    // The runtime gives agent code its own zod, so the types must be of that very version.
    dependencies: { "flink-agent-operator": `file:${PACKAGE_DIR}`, zod: require("zod/package.json").version },
    devDependencies: { "@types/node": tools["@types/node"], typescript: tools.typescript },
  };
}
