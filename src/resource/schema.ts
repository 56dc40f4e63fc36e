import { z } from "zod";

export const GROUP = "flinkagent.dev";
export const API_VERSION = `${GROUP}/v1alpha1`;
export const KIND = "FlinkAgent";
export const PLURAL = "flinkagents";

const text = z.string().min(1);
const freeObject = z.record(z.string(), z.unknown());
const fromConfigMap = z.strictObject({ configMapKeyRef: z.strictObject({ name: text, key: text }) });
const podTemplateFields = { podTemplate: freeObject.optional(), podTemplateFrom: fromConfigMap.optional() };
const kafka = z.strictObject({ bootstrapServers: text, topic: text });

const output = z.strictObject({
  files: z.strictObject({ path: text }).optional(),
  kafka: kafka.optional(),
  log: z.strictObject({}).optional(),
});

export const specSchema = z.strictObject({
  flinkVersion: z.enum(["1.20", "2.0", "2.1", "2.2", "2.3"]).default("2.2"),
  document: z.union([z.string(), freeObject]).optional(),
  documentsFrom: z.array(fromConfigMap).default([]),
  agent: text.optional(),
  parameters: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()])).default({}),
  code: z
    .strictObject({
      files: z.record(z.string(), z.string()).optional(),
      configMap: z.strictObject({ name: text }).optional(),
      path: text.optional(),
    })
    .default({}),
  input: z.strictObject({
    keyBy: text.optional(),
    files: z.strictObject({ path: text, watch: z.boolean().default(false) }).optional(),
    kafka: kafka.extend({ startingOffsets: z.enum(["earliest", "latest"]).default("earliest") }).optional(),
  }),
  output: output.default({ log: {} }),
  deadLetter: output.optional(),
  parallelism: z.int().min(1).default(1),
  state: z
    .strictObject({
      volumeClaim: text.optional(),
      uri: text.optional(),
      upgradeMode: z.enum(["savepoint", "last-state", "stateless"]).default("savepoint"),
    })
    .optional(),
  suspend: z.boolean().default(false),
  flinkConfiguration: freeObject.default({}),
  ...podTemplateFields,
  jobManager: z.strictObject(podTemplateFields).default({}),
  taskManager: z.strictObject(podTemplateFields).default({}),
});

export type FlinkAgentSpec = z.output<typeof specSchema>;
