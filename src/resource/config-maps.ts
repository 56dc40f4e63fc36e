import { z } from "zod";
import type { Diagnostic } from "../document/diagnostic.ts";
import { LIMITS } from "../document/limits.ts";
import { type Origin, originOf, Place } from "../document/place.ts";
import { Report } from "../document/report.ts";
import { closest, didYouMean } from "../document/suggest.ts";
import { listOf, quote } from "../document/wording.ts";
import type { ConfigMapContents } from "./checked-agent.ts";

/** `key` is the one that is wanted, if only one is. `originOf` says where a key's text lies, if it lies in a file. */
export type ConfigMapLookup = (
  name: string,
  key?: string,
) => (ConfigMapContents & { originOf?: (key: string) => Origin | undefined }) | undefined;

export const CONFIG_MAP_KEY = /^(?!\.\.|\.$)[\w.-]{1,253}$/;
const configMapName = z.string().regex(/^[a-z0-9]([a-z0-9.-]{0,251}[a-z0-9])?$/);

/** The names of the ConfigMaps that a FlinkAgent refers to, however broken the rest of it is. */
export function referencedConfigMaps(object: unknown): string[] {
  const spec = new Place(new Report(), object).at("spec");
  const keyed = [
    ...spec.at("documentsFrom").items().slice(0, LIMITS.documentsFrom),
    ...[spec, spec.at("jobManager"), spec.at("taskManager")].map((holder) => holder.at("podTemplateFrom")),
  ];
  const references = [...keyed.map((from) => from.at("configMapKeyRef")), spec.at("code", "configMap")];
  return [
    ...new Set(references.flatMap((reference) => configMapName.safeParse(reference.at("name").value).data ?? [])),
  ];
}

/** Reads ConfigMaps for one check, and reports those that are missing. */
export class ConfigMaps {
  readonly #lookup: ConfigMapLookup;
  readonly #wayOut: string;

  constructor(lookup: ConfigMapLookup, wayOut = "Create it in the FlinkAgent's namespace.") {
    this.#lookup = lookup;
    this.#wayOut = wayOut;
  }

  /** `reference` holds a `name`. */
  whole(reference: Place, severity: Diagnostic["severity"], key?: string): ReturnType<ConfigMapLookup> {
    const place = reference.at("name");
    if (!place.text) return undefined;
    if (!configMapName.safeParse(place.text).success) {
      const fix = "Use lower-case letters, digits, dots and hyphens.";
      return place.error("invalid-name", `${quote(place.text)} cannot be a ConfigMap's name.`, fix);
    }
    const contents = this.#lookup(place.text, key);
    if (contents) return contents;
    place.say(severity, "missing-config-map", `The ConfigMap ${quote(place.text)} was not found.`, this.#wayOut);
    return undefined;
  }

  /** `from` holds a `configMapKeyRef`. */
  text(from: Place, severity: Diagnostic["severity"]): { text: string | Uint8Array; origin: Origin } | undefined {
    const reference = from.at("configMapKeyRef");
    const [name, key] = [reference.at("name").text, reference.at("key").text];
    if (!name || !key) return undefined;
    if (!CONFIG_MAP_KEY.test(key)) return badKey(reference.at("key"), key);
    const contents = this.whole(reference, severity, key);
    if (!contents) return undefined;
    const { data = {}, binaryData = {} } = contents;
    const origin = contents.originOf?.(key) ?? originOf(`configmap/${name}/${key}`);
    if (Object.hasOwn(data, key)) return { text: data[key] ?? "", origin };
    // kubectl puts a file that is not UTF-8, such as one in UTF-16, here.
    if (Object.hasOwn(binaryData, key)) return { text: Buffer.from(binaryData[key] ?? "", "base64"), origin };
    const keys = Object.keys({ ...data, ...binaryData });
    const likely = closest(key, keys);
    const fix = likely ? didYouMean(likely) : `Add it${keys.length ? `, or use ${listOf(keys.map(quote))}` : ""}.`;
    reference
      .at("key")
      .say(severity, "missing-config-map", `The ConfigMap ${quote(name)} has no key ${quote(key)}.`, fix);
    return undefined;
  }
}

export function badKey(place: Place, key: string): undefined {
  const fix = "Use letters, digits, dots, hyphens and underscores, with no folders.";
  return place.error("invalid-name", `${quote(key)} cannot be a ConfigMap's key.`, fix);
}
