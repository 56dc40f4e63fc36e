import { z } from "zod";
import type { JsonObject } from "../api/json.ts";
import { toJsonSchema } from "../document/json-schema.ts";
import { documentSchema } from "../document/schema.ts";
import { manifestSchema } from "./manifest.ts";
import { specSchema } from "./schema.ts";

/** For editors. Unlike the CRD's, it describes the embedded document too. */
export function resourceJsonSchema(): JsonObject {
  const document = z
    .union([z.string(), documentSchema])
    .optional()
    .describe("The agent document, as a map or as text.");
  const spec = z.strictObject({ ...specSchema.shape, document });
  return toJsonSchema(manifestSchema.required({ apiVersion: true, kind: true }).extend({ spec }), "FlinkAgent");
}
