import { isJsonObject, type JsonObject } from "../api/json.ts";
import type { Checked, Path } from "../document/diagnostic.ts";
import { type Origin, originOf, Place } from "../document/place.ts";
import { Report } from "../document/report.ts";
import { wrongType } from "../document/structure.ts";
import { parseYaml } from "../document/yaml.ts";
import { asKubectlReads } from "./kubectl.ts";

/** A pod template file's contents, read as kubectl would read them. */
export function readPodTemplate(text: string | Uint8Array, file: string): Checked<JsonObject> {
  const report = new Report();
  return report.finish(parsePodTemplate(text, originOf(file), report, [])?.value as JsonObject | undefined);
}

/** The place's value is a map. An empty file is an empty template. */
export function parsePodTemplate(
  text: string | Uint8Array,
  origin: Origin,
  report: Report,
  path: Path,
): Place | undefined {
  const documents = parseYaml(text, origin, report, path);
  if (!documents) return undefined;
  const [template = new Place(report, {}, path), second] = documents;
  if (second) return second.error("several-templates", "A pod template is one YAML document.", "Remove this one.");
  if (isJsonObject(template.value)) return template.with(asKubectlReads(template));
  wrongType(template, ["object"]);
  return undefined;
}
