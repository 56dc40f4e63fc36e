import { realpathSync } from "node:fs";
import { resolve } from "node:path";
import { z } from "zod";
import { UserError } from "../../api/errors.ts";
import type { JsonObject } from "../../api/json.ts";
import { type ToolDefinition, tool } from "../../api/tool.ts";
import { findPath, listFiles, readTextFile } from "../files.ts";
import { readOptions, texts } from "../options.ts";
import type { Skill } from "./catalogue.ts";
import { type Allowed, confine, runCommand } from "./command.ts";

const setupOptions = z.object({
  skills: texts.default([]),
  allowed_commands: texts.default([]),
  allowed_script_dirs: texts.default([]),
});

export interface Skillset {
  /** A system message that tells the model what there is. */
  overview: string;
  tools: Record<string, ToolDefinition>;
}

/** What a chat setup's `skills` add to it. */
export function skillsetOf(setup: JsonObject, all: Map<string, Skill>, codeDirs: readonly string[]): Skillset {
  const options = readOptions(setupOptions, setup);
  const skills = options.skills.map((name) => pick(name, [...all.values()]));
  const dirs = [...skills.map(({ dir }) => dir), ...options.allowed_script_dirs.map((dir) => findPath(dir, codeDirs))];
  const allowed = { commands: options.allowed_commands, dirs: dirs.map((dir) => realpathSync(dir)) };
  const list = skills.map(({ name, description }) => `- ${name}: ${description}`);
  return {
    overview: [
      "You have these skills. When one fits the task, call load_skill for its instructions and follow them.",
      ...list,
    ].join("\n"),
    tools: { load_skill: loadSkillTool(skills), bash: commandTool(allowed) },
  };
}

function pick(name: string, skills: Skill[]): Skill {
  const skill = skills.find((one) => one.name === name);
  if (!skill)
    throw new UserError(`There is no skill ${name}. There are: ${skills.map((one) => one.name).join(", ") || "none"}.`);
  return skill;
}

function loadSkillTool(skills: Skill[]): ToolDefinition {
  return tool({
    description: "Read a skill's instructions, or one of its files.",
    parameters: z.object({
      name: z.string().describe("The skill's name"),
      path: z.string().default("SKILL.md").describe("A file within the skill"),
    }),
    execute({ name, path }) {
      const { body, dir } = pick(name, skills);
      const files = listFiles(dir).join(", ");
      if (path === "SKILL.md") return `${body}\n\nThe skill's folder is ${dir}. Its files: ${files}.`;
      const file = confine(resolve(dir, path), [realpathSync(dir)]);
      if (!file) throw new UserError(`Skill ${name} has no file ${path}. It has: ${files}.`);
      return readTextFile(file, path);
    },
  });
}

/** Named as in Flink Agents, since skills that were written for it mention the name. */
function commandTool(allowed: Allowed): ToolDefinition {
  const programs = [...allowed.commands, "a script in a skill's folder"].join(", ");
  return tool({
    description: `Run one program with its arguments. There is no shell: no pipes, redirects, variables or globs. Allowed: ${programs}.`,
    parameters: z.object({
      command: z.string().describe("The program and its arguments"),
      timeout: z.number().positive().max(3600).default(60).describe("Seconds"),
      cwd: z.string().optional().describe("A skill's folder. The first skill's by default"),
    }),
    execute: (args, { signal }) => runCommand(args, allowed, signal),
  });
}
