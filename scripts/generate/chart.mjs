import { z } from "zod";

export function chartMetadata(version) {
  return {
    apiVersion: "v2",
    name: "flink-agent-operator",
    description: "Runs LLM agents on event streams, each in an Apache Flink cluster of its own",
    type: "application",
    version,
    appVersion: version,
    // CEL rules in CRDs are on by default from here.
    kubeVersion: ">=1.25.0-0",
  };
}

export function valuesSchema() {
  const map = z.looseObject({});
  const textMap = z.record(z.string(), z.string());
  const namespace = z.string().regex(/^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/);
  const values = z.strictObject({
    image: z.strictObject({
      repository: z.string().min(1),
      tag: z.string(),
      pullPolicy: z.enum(["IfNotPresent", "Always", "Never"]),
    }),
    imagePullSecrets: z.array(z.strictObject({ name: z.string() })),
    replicas: z.int().min(0).max(10),
    watchNamespaces: z.array(namespace).meta({ uniqueItems: true }),
    defaults: z.strictObject({
      runtimeImage: z.string().regex(/^\S*$/),
      podTemplate: z.union([z.string(), map]).nullish(),
    }),
    crds: z.strictObject({ install: z.boolean() }),
    serviceMonitor: z.strictObject({ enabled: z.boolean(), labels: textMap }),
    logLevel: z.enum(["debug", "info", "warn", "error"]),
    resources: map.optional(),
    podAnnotations: textMap,
    nodeSelector: textMap,
    tolerations: z.array(map),
    affinity: map,
    priorityClassName: z.string(),
    // Helm adds this when the chart is another's dependency.
    global: map.optional(),
  });
  return z.toJSONSchema(values, { target: "draft-7" });
}
