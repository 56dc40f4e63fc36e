import { z } from "zod";
import { type JsonObject, toJson } from "../api/json.ts";
import { documentSchema } from "./schema.ts";

/** For editors. Draft 7 is the one that they all read. */
export function toJsonSchema(schema: z.ZodType, title: string): JsonObject {
  const { $schema, ...rest } = z.toJSONSchema(schema, { io: "input", target: "draft-7" });
  return toJson({ $schema, title, ...rest }, title) as JsonObject;
}

export function documentJsonSchema(): JsonObject {
  return toJsonSchema(documentSchema, "Agent document");
}
