import { isJsonObject, type Json, type JsonObject, stringifyJson } from "../api/json.ts";
import type { Path } from "../document/diagnostic.ts";

/** The names by which a list item is known. Two items that share one are the same item. */
type Identity = (item: JsonObject) => string[];

function by(...fields: string[]): Identity {
  return (item) => [fields.map((field) => item[field] ?? "").join(",")];
}

/** The lists that merge, by their place in a pod. Any other list, such as `args`, is replaced whole. */
const IDENTITIES = new Map<string, Identity>([
  ["spec.containers", by("name")],
  ["spec.initContainers", by("name")],
  ["spec.volumes", by("name")],
  ["spec.imagePullSecrets", by("name")],
  ["spec.schedulingGates", by("name")],
  ["spec.resourceClaims", by("name")],
  ["spec.securityContext.sysctls", by("name")],
  ["spec.dnsConfig.options", by("name")],
  ["spec.hostAliases", by("ip")],
  ["spec.readinessGates", by("conditionType")],
  ["spec.topologySpreadConstraints", by("topologyKey", "whenUnsatisfiable")],
  ["spec.tolerations", (item) => by("key", "operator", "value", "effect")({ operator: "Equal", ...item })],
  ["container.env", by("name")],
  ["container.envFrom", (item) => [canonical(item)]],
  ["container.volumeMounts", by("mountPath")],
  ["container.volumeDevices", by("devicePath")],
  ["container.resources.claims", by("name")],
  [
    "container.ports",
    (port) => [`${port.containerPort}/${port.protocol ?? "TCP"}`, ...(port.name ? by("name")(port) : [])],
  ],
]);

const CONTAINER_LISTS = ["spec.containers", "spec.initContainers"];
const HANDLERS = ["exec", "httpGet", "tcpSocket", "grpc", "sleep"];

/**
 * Lays each pod over those before it. Maps merge by key and lists by identity; only containers merge inside a list.
 * `null` removes a single value that a lower pod set.
 */
export function mergePods(pods: JsonObject[]): JsonObject {
  return pods.reduce((lower, upper) => mergeMaps(lower, upper, ""), {});
}

function merge(lower: Json | undefined, upper: Json, place: string): Json {
  if (isJsonObject(upper)) return mergeMaps(isJsonObject(lower) && !isChoice(upper, place) ? lower : {}, upper, place);
  const identity = IDENTITIES.get(place);
  if (!identity || !Array.isArray(upper)) return upper;
  return mergeLists(Array.isArray(lower) ? (lower as JsonObject[]) : [], upper as JsonObject[], place, identity);
}

function mergeMaps(lower: JsonObject, upper: JsonObject, place: string): JsonObject {
  const merged = new Map(Object.entries(lower));
  for (const [key, value] of Object.entries(upper)) {
    if (value !== null) merged.set(key, merge(merged.get(key), value, within(place, key)));
    else if (typeof merged.get(key) !== "object") merged.delete(key);
  }
  return Object.fromEntries(merged);
}

function mergeLists(lower: JsonObject[], upper: JsonObject[], place: string, identity: Identity): JsonObject[] {
  const items: Array<JsonObject | undefined> = [];
  const positions = new Map<string, number>();
  for (const item of [...lower, ...upper]) {
    const same = identity(item).flatMap((name) => positions.get(name) ?? []);
    // An item keeps its position, since an environment variable can refer only to those before it.
    const position = Math.min(items.length, ...same);
    const below = items[position] ?? {};
    for (const index of same) {
      for (const name of items[index] ? identity(items[index]) : []) positions.delete(name);
      items[index] = undefined;
    }
    items[position] = CONTAINER_LISTS.includes(place) ? mergeMaps(below, item, "container") : item;
    for (const name of identity(item)) positions.set(name, position);
  }
  return items.filter((item) => item !== undefined);
}

/** A map that picks one of several alternatives. Merging two of them would pick both. */
function isChoice(value: JsonObject, place: string): boolean {
  if (/^container\.(\w+Probe|lifecycle\.\w+)$/.test(place)) return HANDLERS.some((handler) => handler in value);
  return /\.(seccomp|appArmor)Profile$/.test(place);
}

function within(place: string, key: string): string {
  return place ? `${place}.${key}` : key;
}

/** The smallest part of a pod that one source can decide. */
export interface Leaf {
  /** The same in every pod that has this part: `spec.containers[sidecar].env[HOME]`. */
  field: string;
  /** By position, as it was written. */
  path: Path;
  value: Json;
}

export function leavesOf(pod: JsonObject): Leaf[] {
  return leaves({ field: "", path: [], value: pod }, "");
}

function leaves(node: Leaf, place: string): Leaf[] {
  const { field, path, value } = node;
  if (isJsonObject(value)) {
    return Object.entries(value).flatMap(([key, child]) =>
      leaves({ field: within(field, key), path: [...path, key], value: child }, within(place, key)),
    );
  }
  const identity = IDENTITIES.get(place);
  if (!identity || !Array.isArray(value)) return value === null ? [] : [node];
  return (value as JsonObject[]).flatMap((item, index) => {
    const leaf = { field: `${field}[${identity(item)[0]}]`, path: [...path, index], value: item };
    return CONTAINER_LISTS.includes(place) ? leaves(leaf, "container") : [leaf];
  });
}

/** JSON with its keys in order: equal for equal values, however they were written. */
export function canonical(value: unknown): string {
  return stringifyJson(sorted(value));
}

function sorted(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(sorted);
  if (!isJsonObject(value)) return value;
  const keys = Object.keys(value).sort();
  return Object.fromEntries(keys.map((key) => [key, sorted(value[key])]));
}
