import { type ZodType, z } from "zod";
import { messageOf, UserError } from "./errors.ts";
import type { JsonObject } from "./json.ts";

/** A zod schema, or a JSON Schema. */
export type Schema = ZodType | Readonly<Record<string, unknown>>;

export function isZod(schema: unknown): schema is ZodType {
  return typeof schema === "object" && schema !== null && "_zod" in schema;
}

/** What a model must write to satisfy `schema`. */
export function toJsonSchema(schema: Schema): JsonObject {
  if (!isZod(schema)) {
    if ("_def" in schema) throw new UserError("This schema comes from zod 3. Use zod 4, or give a JSON Schema.");
    return schema as JsonObject;
  }
  try {
    const { $schema: _, ...described } = z.toJSONSchema(schema, { io: "input" });
    return described as JsonObject;
  } catch (error) {
    throw new UserError(`A model cannot be told this zod schema: ${messageOf(error)}. Use JSON types alone.`);
  }
}

/** All of zod's complaints on one line. */
export function describeIssues({ issues }: z.ZodError): string {
  return issues.map(({ path, message }) => (path.length ? `${path.join(".")}: ${message}` : message)).join("; ");
}
