import { Command, Option } from "commander";
import { type Diagnostic, formatDiagnostic, formatPath, hasErrors } from "../document/diagnostic.ts";
import { collectAssignment, type LoadedAgent, loadForValidate } from "./load.ts";

interface Options {
  output: "text" | "json";
  set?: Record<string, string>;
}

export const command = new Command("validate")
  .description("Check agent documents or FlinkAgent manifests, without loading their code.")
  .argument("<file...>", "YAML or JSON files, or - for standard input")
  .option("--set <parameter=value>", "give a ${parameter} its value", collectAssignment)
  .addOption(new Option("-o, --output <format>", "how to print the result").choices(["text", "json"]).default("text"))
  .action(validate);

async function validate(files: string[], { output, set }: Options): Promise<void> {
  const { agents, plans, diagnostics } = loadForValidate(files, { parameters: set });
  for (const agent of agents) diagnostics.push(...(await renderProblems(agent)));
  const valid = !hasErrors(diagnostics);
  const names = [...agents.map(({ agent }) => agent.plan), ...plans].map(({ name }) => name);
  if (output === "json") {
    console.log(JSON.stringify({ valid, agents: valid ? names : [], diagnostics: diagnostics.map(flat) }, null, 2));
  } else {
    for (const diagnostic of diagnostics) console.log(formatDiagnostic(diagnostic));
    if (valid) console.log(`Valid: ${names.join(", ") || "shared entries only"}${tally(diagnostics, " (", ")")}`);
    else console.error(tally(diagnostics, "Not valid: ", "."));
  }
  process.exitCode = valid ? 0 : 1;
}

/** Pod templates and Flink's options are checked by rendering them, as the operator does. */
async function renderProblems({ agent, locate }: LoadedAgent): Promise<Diagnostic[]> {
  const { renderAgent } = await import("../render/render.ts");
  const { DEFAULT_RUNTIME_IMAGE } = await import("../render/rendered.ts");
  const installation = { runtimeImage: DEFAULT_RUNTIME_IMAGE, operatorNamespace: "default" };
  return locate(renderAgent(agent, installation, { attempt: 1, jobId: "0".repeat(32) }).diagnostics);
}

function flat({ severity, code, position, path, cause, fix }: Diagnostic): object {
  return { severity, code, ...position, path: formatPath(path), cause, fix };
}

function tally(diagnostics: Diagnostic[], before: string, after: string): string {
  const counts = ["error", "warning"].flatMap((kind) => {
    const count = diagnostics.filter(({ severity }) => severity === kind).length;
    return count ? [`${count} ${kind}${count > 1 ? "s" : ""}`] : [];
  });
  return counts.length ? before + counts.join(", ") + after : "";
}
