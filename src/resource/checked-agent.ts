import type { JsonObject } from "../api/json.ts";
import type { Path } from "../document/diagnostic.ts";
import type { AgentOptions } from "../document/options.ts";
import type { AgentPlan } from "../document/plan.ts";
import type { FlinkAgentSpec } from "./schema.ts";

/** A ConfigMap's contents. `binaryData` is base64, as the API server gives it. */
export interface ConfigMapContents {
  data?: Record<string, string>;
  binaryData?: Record<string, string>;
}

/** A pod template as the user gave it, and the field that supplied it. */
export interface PodTemplateSource {
  template: JsonObject;
  path: Path;
}

/** A FlinkAgent with its defaults filled and all that it refers to read. Rendering needs nothing else. */
export interface CheckedAgent {
  metadata: { name: string; namespace?: string; uid?: string };
  spec: FlinkAgentSpec;
  plan: AgentPlan;
  /** The `agent.*` entries of `spec.flinkConfiguration` as text, and the ones that we read, typed. */
  config: Record<string, string>;
  options: AgentOptions;
  /** `spec.code.configMap` with `spec.code.files` over it, by file name. */
  code: ConfigMapContents;
  podTemplates: { common?: PodTemplateSource; jobManager?: PodTemplateSource; taskManager?: PodTemplateSource };
}
