import { z } from "zod";
import { isJsonObject, type JsonObject } from "../api/json.ts";
import type { Checked, Diagnostic, Path } from "../document/diagnostic.ts";
import { parseQuantity } from "./quantity.ts";

export const MAIN_CONTAINER = "flink-main-container";

/** Merging takes the square of a list's length at worst, and one agent must not hold up the operator. */
const MOST_ITEMS = 500;

const text = z.string("Write text here. A number, true or false needs quotes.");
const name = z.string("Give it a name, as text.").min(1, "Give it a name.");
const mapOf = <Shape extends z.ZodRawShape>(shape: Shape) => z.looseObject(shape, "Write a map here.");
const listOf = <Shape extends z.ZodRawShape>(shape: Shape) =>
  z.array(mapOf(shape), "Write a list here.").max(MOST_ITEMS, `Write a list of at most ${MOST_ITEMS}.`).nullish();
const textMap = z.record(z.string(), text.nullable(), "Write a map here.").nullish();
const quantity = z
  .unknown()
  .refine((value) => value === null || parseQuantity(value) !== undefined, "Write a quantity such as 500m or 2Gi.")
  .optional();
const amounts = mapOf({ cpu: quantity, memory: quantity }).nullish();
const securityContext = mapOf({ sysctls: listOf({}) }).nullish();

const containers = listOf({
  name,
  image: text.nullish(),
  env: listOf({ name, value: text.nullish() }),
  envFrom: listOf({}),
  ports: listOf({ containerPort: z.int("Write the port's number here.") }),
  volumeMounts: listOf({ name, mountPath: z.string("Give the path to mount it at.") }),
  volumeDevices: listOf({}),
  resources: mapOf({ requests: amounts, limits: amounts, claims: listOf({}) }).nullish(),
  securityContext,
});

/** Only what the renderer reads or merges. The rest is for the API server to judge. */
const templateSchema = z.strictObject(
  {
    apiVersion: z.literal("v1", "A pod template is a v1 Pod. Write v1, or leave it out.").nullish(),
    kind: z.literal("Pod", "A pod template is a Pod. Give only the pod's metadata and spec.").nullish(),
    metadata: mapOf({ namespace: text.nullish(), labels: textMap, annotations: textMap }).nullish(),
    spec: mapOf({
      containers,
      initContainers: containers,
      volumes: listOf({ name, persistentVolumeClaim: mapOf({}).nullish() }),
      imagePullSecrets: listOf({ name }),
      tolerations: listOf({}),
      nodeSelector: textMap,
      serviceAccount: text.nullish(),
      serviceAccountName: text.nullish(),
      securityContext,
      schedulingGates: listOf({}),
      resourceClaims: listOf({}),
      hostAliases: listOf({}),
      readinessGates: listOf({}),
      topologySpreadConstraints: listOf({}),
      dnsConfig: mapOf({ options: listOf({}) }).nullish(),
    }).nullish(),
    status: z.unknown().optional(),
  },
  "A pod template is a map of metadata and spec. Fields such as containers go under spec.",
);

/** A checked pod template, or several merged. */
export type Template = z.output<typeof templateSchema>;
export type Container = NonNullable<z.output<typeof containers>>[number];

/** What the API server adds to a Pod, and refuses or ignores in a new one. */
const SERVER_FIELDS = ["uid", "resourceVersion", "generation", "creationTimestamp", "managedFields", "selfLink"];

/** The metadata and spec of a template, which may have been written as a whole Pod. */
export function checkTemplate(template: JsonObject, path: Path): Checked<JsonObject> {
  const { error } = templateSchema.safeParse(template);
  if (error) return { diagnostics: error.issues.map((issue) => diagnosticOf(issue, path)) };
  const metadata = Object.entries(isJsonObject(template.metadata) ? template.metadata : {});
  const { serviceAccount, ...spec } = isJsonObject(template.spec) ? template.spec : {};
  return {
    value: {
      metadata: Object.fromEntries(metadata.filter(([key]) => !SERVER_FIELDS.includes(key))),
      // One field has two names, and Flink prefers the older.
      spec: serviceAccount ? { ...spec, serviceAccountName: serviceAccount } : spec,
    },
    diagnostics: [],
  };
}

function diagnosticOf(issue: z.core.$ZodIssue, path: Path): Diagnostic {
  const unknown = issue.code === "unrecognized_keys" ? issue.keys.slice(0, 1) : [];
  return {
    severity: "error",
    code: "invalid-pod-template",
    path: [...path, ...(issue.path as Path), ...unknown],
    cause: unknown.length ? "A pod has no such field." : "This field is missing or malformed.",
    fix: issue.message,
  };
}

export function mainContainerOf(pod: Template): Container | undefined {
  return pod.spec?.containers?.find((container) => container.name === MAIN_CONTAINER);
}
