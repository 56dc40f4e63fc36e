import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { z } from "zod";
import { messageOf, UserError } from "../../api/errors.ts";
import { describeIssues } from "../../api/schema.ts";
import type { SkillsPlan } from "../../document/plan.ts";
import { findPath, readTextFile } from "../files.ts";
import { Archives } from "./archives.ts";

export interface Skill {
  name: string;
  description: string;
  /** `SKILL.md` after its front matter. */
  body: string;
  dir: string;
}

const frontMatterSchema = z.object({ name: z.string().min(1).max(64), description: z.string().min(1).max(1024) });
const FRONT_MATTER = /^\s*---[ \t]*\n([\s\S]*?)\n---[ \t]*(?:\n|$)/;

/** Every skill of an agent's sources, by name. `close` removes what was unpacked. */
export async function loadSkills(
  plans: SkillsPlan[],
  codeDirs: readonly string[],
): Promise<{ skills: Map<string, Skill>; close(): void }> {
  const archives = new Archives();
  const skills = new Map<string, Skill>();
  try {
    for (const plan of plans) {
      for (const skill of (await sourceDirs(plan, codeDirs, archives)).flatMap((source) => skillsIn(source))) {
        const other = skills.get(skill.name);
        if (other && other.dir !== skill.dir) {
          throw new UserError(`${other.dir} and ${skill.dir} are both named ${skill.name}. Rename one.`);
        }
        skills.set(skill.name, skill);
      }
    }
  } catch (error) {
    archives.remove();
    throw error;
  }
  return { skills, close: () => archives.remove() };
}

async function sourceDirs(plan: SkillsPlan, codeDirs: readonly string[], archives: Archives): Promise<string[]> {
  if (plan.classpath.length || plan.packages.length) {
    throw new UserError(
      `${plan.name} reads skills from a jar or a Python package. Copy them to a folder and list it in "paths".`,
    );
  }
  const dirs: string[] = [];
  for (const path of plan.paths.map((given) => findPath(given, codeDirs))) {
    dirs.push(statSync(path).isDirectory() ? path : await archives.unpack(readFileSync(path), path));
  }
  const sources = [...plan.urls.map((url) => ({ url, allowInsecureHttp: false })), ...(plan.urlSources ?? [])];
  for (const source of sources) dirs.push(await archives.download(source));
  return dirs;
}

/** A source is one skill, a folder of skills, or such a folder wrapped in another, as archives often are. */
function skillsIn(dir: string, depth = 2): Skill[] {
  if (existsSync(join(dir, "SKILL.md"))) return [readSkill(dir)];
  const names = depth ? readdirSync(dir).filter((name) => !name.startsWith(".") && name !== "node_modules") : [];
  return names
    .sort()
    .filter((name) => statSync(join(dir, name), { throwIfNoEntry: false })?.isDirectory())
    .flatMap((name) => skillsIn(join(dir, name), depth - 1));
}

function readSkill(dir: string): Skill {
  const file = join(dir, "SKILL.md");
  const text = readTextFile(file, "a skill");
  const [whole, frontMatter] = FRONT_MATTER.exec(text) ?? [];
  const wayOut = "Start the file with a name and a description in YAML, between two lines of ---.";
  if (!whole) throw new UserError(`${file} has no front matter. ${wayOut}`);
  try {
    return { ...frontMatterSchema.parse(parse(frontMatter ?? "")), body: text.slice(whole.length).trim(), dir };
  } catch (error) {
    const cause = error instanceof z.ZodError ? describeIssues(error) : messageOf(error).split(":\n")[0];
    throw new UserError(`${file}, in its front matter: ${cause}. ${wayOut}`);
  }
}
