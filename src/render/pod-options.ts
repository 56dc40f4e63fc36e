import type { JsonObject } from "../api/json.ts";
import { type Format, listOf, map, matching, oneOf, refine, text } from "../flink/option-formats.ts";

// How the options in the table of pod rules become parts of a pod.

export const namespaceName = matching(/^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/, "a namespace's name");
export const accountName = matching(/^[a-z0-9]([-a-z0-9.]{0,251}[a-z0-9])?$/, "a service account's name");
export const imageName = matching(/^\S+$/, "an image's name");
export const pullPolicy = oneOf("IfNotPresent", "Always", "Never");

export const pullSecrets = listOf(
  refine(text, "a name", (name) => ({ name })),
  "a list of names, or text such as first;second",
);

export const variables = refine(map, "one value for each variable", (entries) =>
  Object.entries(entries).map(([name, value]) => ({ name, value })),
);

type Fields = Record<string, Format<string | number | boolean>>;

/** A map whose keys are these fields, in any case. Flink skips a key that it does not know; we refuse it. */
function record(fields: Fields, required: string[] = []): Format<JsonObject> {
  return refine(map, "", (entries) => {
    const read = Object.entries(entries).map(([key, value]) => {
      const name = Object.keys(fields).find((field) => field.toLowerCase() === key.toLowerCase());
      return [name, name && fields[name]?.read(value)];
    });
    const whole =
      read.every(([, value]) => value !== undefined) &&
      required.every((field) => read.some(([name]) => name === field));
    return whole ? Object.fromEntries(read) : undefined;
  });
}

const seconds = refine(matching(/^-?\d{1,15}$/, ""), "", Number);
const flag = refine(oneOf("true", "false"), "", (value) => value === "true");

export const tolerations = listOf(
  record({ key: text, operator: text, value: text, effect: text, tolerationSeconds: seconds }),
  "a list of maps of key, operator, value, effect and tolerationSeconds, or text such as key:a,operator:Exists;key:b,value:c",
);

const OWNER = { apiVersion: text, kind: text, name: text, uid: text };

export const ownerReferences = listOf(
  record({ ...OWNER, controller: flag, blockOwnerDeletion: flag }, Object.keys(OWNER)),
  "a list of maps of apiVersion, kind, name and uid, or text such as apiVersion:v1,kind:ConfigMap,name:a,uid:b",
);

export const secretVariables = listOf(
  refine(
    record({ env: text, secret: text, key: text }, ["env", "secret", "key"]),
    "",
    ({ env = "", secret = "", key = "" }) => ({
      name: env,
      valueFrom: { secretKeyRef: { name: secret, key } },
    }),
  ),
  "a list of maps of env, secret and key, or text such as env:TOKEN,secret:llm,key:token",
);
