import { z } from "zod";
import { API_VERSION, KIND, specSchema } from "./schema.ts";

/** A DNS label that starts with a letter, as a Service's name must be. */
export const NAME = /^[a-z]([a-z0-9-]*[a-z0-9])?$/;
/** Flink's limit on a cluster id. */
export const NAME_LENGTH = 45;

/** A whole FlinkAgent. Kubernetes owns the rest of `metadata`, and the operator owns `status`. */
export const manifestSchema = z.strictObject({
  apiVersion: z.literal(API_VERSION).optional(),
  kind: z.literal(KIND).optional(),
  metadata: z.looseObject({
    name: z.string().meta({ pattern: NAME.source, maxLength: NAME_LENGTH }),
    namespace: z.string().optional(),
  }),
  spec: specSchema,
  status: z.unknown().optional(),
});
