import { Command, Option } from "commander";
import { stringify } from "yaml";
import { type JsonObject, stringifyJson } from "../api/json.ts";
import { type Diagnostic, hasErrors, type Path } from "../document/diagnostic.ts";
import { originOf, type Place } from "../document/place.ts";
import { Report, startsWith } from "../document/report.ts";
import { explain, formatExplanations } from "../render/explain.ts";
import { INSTALLATION_TEMPLATE_PATH, renderWithLayers } from "../render/render.ts";
import { DEFAULT_RUNTIME_IMAGE, type Installation, type KubeObject } from "../render/rendered.ts";
import { parsePodTemplate } from "../resource/pod-template.ts";
import { readLimited } from "./files.ts";
import { type LoadedAgent, loadManifests, printDiagnostics } from "./load.ts";

interface Options {
  podTemplate?: string;
  defaultPodTemplate?: string;
  runtimeImage: string;
  output: "yaml" | "json";
  explain?: boolean;
}

/** In place of what the API server and the operator assign. */
const PLACEHOLDER_UID = "00000000-0000-0000-0000-000000000000";
const PLACEHOLDER_JOB_ID = "0".repeat(32);

export const command = new Command("render")
  .description("Print the Kubernetes objects that the operator would apply for a FlinkAgent.")
  .argument("<file...>", "the manifest and any ConfigMaps that it refers to, or - for standard input")
  .option("--pod-template <file>", "a pod template for both roles, laid over the manifest's common one")
  .option("--default-pod-template <file>", "the installation's pod template, below all others")
  .option("--runtime-image <image>", "the installation's runtime image", DEFAULT_RUNTIME_IMAGE)
  .option("--explain", "print which source decided each field of the pods, in place of the objects")
  .addOption(new Option("-o, --output <format>", "how to print the result").choices(["yaml", "json"]).default("yaml"))
  .action(render);

function render(files: string[], options: Options): void {
  const report = new Report();
  const read = (file: string | undefined, path: Path): Place | undefined =>
    file === undefined ? undefined : parsePodTemplate(readLimited(file), originOf(file), report, path);
  const base = read(options.defaultPodTemplate, INSTALLATION_TEMPLATE_PATH);
  const extra = read(options.podTemplate, ["--pod-template"]);
  const { agents, diagnostics } = loadManifests(files);
  diagnostics.push(...report.finish(true).diagnostics);

  const results = hasErrors(diagnostics) ? [] : agents.map((agent) => renderOne(agent, options, base, extra));
  diagnostics.push(...results.flatMap((result) => result.diagnostics));
  printDiagnostics(diagnostics);
  if (hasErrors(diagnostics)) process.exitCode = 1;
  else
    print(
      results.flatMap(({ value }) => value ?? []),
      options,
    );
}

type Result = ReturnType<typeof renderWithLayers>;

function renderOne({ agent, locate }: LoadedAgent, { runtimeImage }: Options, base?: Place, extra?: Place): Result {
  const installation: Installation = {
    runtimeImage,
    podTemplate: base?.value as JsonObject | undefined,
    operatorNamespace: "flink-agent-system",
  };
  const { value, diagnostics } = renderWithLayers(
    { ...agent, metadata: { uid: PLACEHOLDER_UID, ...agent.metadata } },
    installation,
    {
      attempt: 1,
      jobId: PLACEHOLDER_JOB_ID,
      restoreFrom: agent.spec.state?.fromSavepoint,
      deploymentUid: PLACEHOLDER_UID,
    },
    extra && { template: extra.value as JsonObject, path: extra.path },
  );
  const place = (diagnostic: Diagnostic): Diagnostic[] => {
    const file = [base, extra].find((root) => root && startsWith(diagnostic.path, root.path));
    if (!file) return locate([diagnostic]);
    const path = diagnostic.path.slice(file.path.length);
    return [{ ...diagnostic, path, position: file.at(...path).position }];
  };
  return { value, diagnostics: diagnostics.flatMap(place) };
}

function print(results: Array<NonNullable<Result["value"]>>, options: Options): void {
  if (options.explain) {
    const explained = results.map(({ rendered, layers }) => ({
      agent: rendered.jobManager.metadata.name,
      fields: explain(layers),
    }));
    const asText = explained.map(({ agent, fields }) => `FlinkAgent ${agent}\n\n${formatExplanations(fields)}`);
    console.log(options.output === "json" ? stringifyJson(explained, 2) : asText.join("\n\n"));
    return;
  }
  const items = results.flatMap(({ rendered }) => [...rendered.support, rendered.jobManager, ...rendered.taskManagers]);
  if (options.output === "json") console.log(stringifyJson({ apiVersion: "v1", kind: "List", items }, 2));
  else process.stdout.write(items.map(asYaml).join("---\n"));
}

/** Quoted so that kubectl, which reads YAML 1.1, and a YAML 1.2 reader find the same values. */
function asYaml(object: KubeObject): string {
  return stringify(object, { version: "1.1", compat: "core", aliasDuplicateObjects: false, lineWidth: 0 });
}
