import { createHash } from "node:crypto";
import { isJsonObject, type JsonObject } from "../api/json.ts";
import type { Checked } from "../document/diagnostic.ts";
import { canonical } from "../render/merge.ts";
import { renderAgent } from "../render/render.ts";
import type { Installation, Launch, Rendered } from "../render/rendered.ts";
import { checkResource } from "../resource/check.ts";
import type { CheckedAgent, ConfigMapContents } from "../resource/checked-agent.ts";
import { API_VERSION, KIND, specSchema } from "../resource/schema.ts";
import type { Controls } from "./machine/facts.ts";

/** All of the user's that a launch is rendered from. */
export interface Inputs {
  spec: JsonObject;
  configMaps: Record<string, ConfigMapContents>;
}

export type Identity = CheckedAgent["metadata"];

/** Stands in where only the outcome of rendering matters, not which launch it is for. */
const ANY_LAUNCH: Launch = { attempt: 1, jobId: "0".repeat(32) };

/** Each field on its own, so that a mistake in one does not disable the others. */
export function controlsOf(spec: JsonObject = {}): Controls {
  const { shape } = specSchema;
  const state = shape.state.safeParse(spec.state).data;
  const { trigger, intervalSeconds, keep } = shape.state
    .unwrap()
    .shape.savepoints.unwrap()
    .parse(state?.savepoints ?? {});
  const deadline = shape.progressDeadlineSeconds;
  return {
    suspend: spec.suspend === true,
    rollback: spec.rollback !== false,
    deadlineMs: 1000 * (deadline.safeParse(spec.progressDeadlineSeconds).data ?? deadline.parse(undefined)),
    reset: state?.reset,
    fromSavepoint: state?.fromSavepoint,
    savepoints: { trigger, intervalMs: intervalSeconds && 1000 * intervalSeconds, keep },
  };
}

/** The inputs without the fields that take effect with no restart. */
export function withoutControls({ spec, configMaps }: Inputs): Inputs {
  const { suspend, rollback, progressDeadlineSeconds, parallelism, ...rest } = spec;
  if (!isJsonObject(rest.state)) return { spec: rest, configMaps };
  const { upgradeMode, fromSavepoint, reset, savepoints, ...state } = rest.state;
  return { spec: { ...rest, state }, configMaps };
}

export function hashOf(value: unknown): string {
  return createHash("sha256").update(canonical(value)).digest("hex").slice(0, 16);
}

/** Depends on no code that a release might change. */
export function revisionOf(inputs: Inputs): string {
  return hashOf(withoutControls(inputs));
}

export function build(
  { name, namespace, uid }: Identity,
  { spec, configMaps }: Inputs,
  installation: Installation,
  launch = ANY_LAUNCH,
): Checked<{ agent: CheckedAgent; rendered: Rendered }> {
  const object = { apiVersion: API_VERSION, kind: KIND, metadata: { name, namespace, uid }, spec };
  const { value: agent, diagnostics } = checkResource(object, (name) =>
    Object.hasOwn(configMaps, name) ? configMaps[name] : undefined,
  );
  if (!agent) return { diagnostics };
  const { value: rendered, diagnostics: more } = renderAgent(agent, installation, launch);
  return { value: rendered && { agent, rendered }, diagnostics: [...diagnostics, ...more] };
}

/**
 * Whether two inputs would run the same thing, as when only a comment differs. This operator renders both, so nothing
 * that a new release renders differently can count as an edit.
 */
export function runAlike(identity: Identity, one: Inputs, other: Inputs, installation: Installation): boolean {
  const [first, second] = [one, other].map((inputs) => build(identity, withoutControls(inputs), installation).value);
  return first !== undefined && second !== undefined && hashOf(first.rendered) === hashOf(second.rendered);
}
