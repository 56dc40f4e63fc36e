import type { JsonObject } from "../api/json.ts";
import type { Diagnostic, Path } from "../document/diagnostic.ts";
import { canonical, type Leaf, leavesOf } from "./merge.ts";

export type Role = "jobmanager" | "taskmanager";
export const ROLE_NAMES = { jobmanager: "JobManager", taskmanager: "TaskManager" } as const;

/** One source's say in a pod. A pod is its layers merged in this order of kinds, so the last kind wins. */
export interface Layer {
  kind: "default" | "installation" | "template" | "option" | "flink";
  /** For people: `spec.podTemplate`, `option kubernetes.service-account`. */
  source: string;
  /** Where the resource says it. */
  path?: Path;
  pod: JsonObject;
}

/** A field of a finished pod, the layer that decided it, and the user's layers that wanted otherwise. */
export interface Decision extends Leaf {
  winner: Layer;
  losers: Layer[];
}

/** What a layer wants for one field. */
interface Claim {
  layer: Layer;
  leaf: Leaf;
}

function claimsOf(layers: Layer[]): Map<string, Claim[]> {
  const claims = new Map<string, Claim[]>();
  for (const layer of layers) {
    for (const leaf of leavesOf(layer.pod))
      claims.set(leaf.field, [...(claims.get(leaf.field) ?? []), { layer, leaf }]);
  }
  return claims;
}

/** Says, field by field, which of the layers that made a pod won. */
export function decisionsOf(layers: Layer[], pod: JsonObject): Decision[] {
  const claims = claimsOf(layers);
  return leavesOf(pod).flatMap((leaf) => {
    const rivals = claims.get(leaf.field) ?? [];
    const winner = rivals.at(-1)?.layer;
    const losers = rivals.filter((rival) => rival.layer.kind !== "default" && !agree(rival.leaf, leaf));
    return winner ? [{ ...leaf, winner, losers: losers.map(({ layer }) => layer) }] : [];
  });
}

/**
 * A warning for each value of the user's that an option or Flink displaced. One template over another is the point of
 * having layers, so `template`, the templates merged, says which of their values count.
 */
export function overrideWarnings(layers: Layer[], template: JsonObject, pod: JsonObject, role: Role): Diagnostic[] {
  const [wanted, final] = [template, pod].map((one) => new Map(leavesOf(one).map((leaf) => [leaf.field, leaf])));
  return [...claimsOf(layers)].flatMap(([field, claims]) => {
    const top = claims.at(-1)?.layer;
    const fromTemplate = claims.findLast(
      ({ layer, leaf }) => layer.kind === "template" && agree(leaf, wanted?.get(field)),
    );
    const fromOption = top?.kind === "flink" ? claims.findLast(({ layer }) => layer.kind === "option") : undefined;
    return [fromTemplate, fromOption].flatMap((claim) =>
      claim && !agree(claim.leaf, final?.get(field)) ? [overridden(claim, top, role)] : [],
    );
  });
}

function overridden({ layer, leaf }: Claim, top: Layer | undefined, role: Role): Diagnostic {
  const by = top?.kind === "option" && top !== layer ? `the ${top.source}` : "Flink";
  return {
    severity: "warning",
    code: "overridden-pod-field",
    path: pathOf(layer, leaf),
    cause: `In the ${ROLE_NAMES[role]} pod, ${leaf.field} is overridden by ${by}.`,
    fix: by === "Flink" ? "Remove it." : "Remove one of the two.",
  };
}

/** Finds where the user wrote a field of the pod. */
export function whereWritten(templates: Layer[]): (field: string) => Path {
  const claims = claimsOf(templates);
  return (field) => {
    const claim = claims.get(field)?.at(-1);
    return claim ? pathOf(claim.layer, claim.leaf) : ["spec"];
  };
}

function pathOf(layer: Layer, leaf: Leaf): Path {
  return [...(layer.path ?? []), ...(layer.kind === "option" ? [] : leaf.path)];
}

function agree(one: Leaf, other: Leaf | undefined): boolean {
  return other !== undefined && canonical(one.value) === canonical(other.value);
}
