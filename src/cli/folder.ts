import { isUtf8 } from "node:buffer";
import { readdirSync, statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { originOf } from "../document/place.ts";
import { Report } from "../document/report.ts";
import { parseYaml } from "../document/yaml.ts";
import { readLimited } from "../engines/read-document.ts";
import type { ConfigMapContents } from "../resource/checked-agent.ts";
import { CONFIG_MAP_KEY } from "../resource/config-maps.ts";

/** Known by their names, since they need not state a kind. */
export const KUSTOMIZATIONS = ["kustomization.yaml", "kustomization.yml"];

/** What `code.configMap` takes from a folder unasked. Anything else there may be data or credentials. */
const CODE_FILE = /^[^.].*(?<!\.test|\.d)\.(ts|mts|js|mjs|cjs|py|jar)$/;

/**
 * The files in a folder that stand in for a ConfigMap, or for one `key` of it, as paths by key.
 * They are those that its kustomization generates it from; failing that, the file named `key`, or the source files.
 */
export function standInsFor(folder: string, name: string, key: string | undefined): Map<string, string> {
  const listed =
    generatorFiles(folder, name) ?? (key ? [key] : readdirSync(folder).filter((file) => CODE_FILE.test(file)));
  const entries = listed.map((entry): [string, string] => {
    const split = entry.indexOf("=");
    return [split < 0 ? basename(entry) : entry.slice(0, split), join(folder, entry.slice(split + 1))];
  });
  const wanted = entries.filter(([own]) => CONFIG_MAP_KEY.test(own) && own === (key ?? own));
  return new Map(wanted.filter(([, path]) => isFile(path)));
}

function generatorFiles(folder: string, name: string): string[] | undefined {
  const file = KUSTOMIZATIONS.map((own) => resolve(folder, own)).find(isFile);
  // What is wrong with a kustomization is for kustomize to say.
  const [kustomization] = (file && parseYaml(readLimited(file), originOf(file), new Report())) || [];
  const generators = kustomization?.at("configMapGenerator").items() ?? [];
  const files = generators.find((generator) => generator.at("name").text === name)?.at("files");
  return files?.given ? files.items().flatMap(({ text }) => text ?? []) : undefined;
}

/** As `kubectl create configmap --from-file` would. */
export function readAsConfigMap(paths: ReadonlyMap<string, string>): ConfigMapContents {
  const read = [...paths].map(([key, path]) => ({ key, bytes: readLimited(resolve(path)) }));
  const entries = (text: boolean, encoding: BufferEncoding): Record<string, string> =>
    Object.fromEntries(
      read.filter(({ bytes }) => isText(bytes) === text).map(({ key, bytes }) => [key, bytes.toString(encoding)]),
    );
  return { data: entries(true, "utf8"), binaryData: entries(false, "base64") };
}

function isText(bytes: Buffer): boolean {
  return isUtf8(bytes) && !bytes.includes(0);
}

function isFile(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
}
