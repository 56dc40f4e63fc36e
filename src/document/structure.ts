import { z } from "zod";
import { isJsonObject } from "../api/json.ts";
import type { Path } from "./diagnostic.ts";
import type { Place } from "./place.ts";
import { choose, closest, didYouMean } from "./suggest.ts";
import { listOf, quote } from "./wording.ts";

type Schema = z.core.$ZodType;
type Issue = z.core.$ZodIssue;

/** Reports every way in which a value departs from its schema. `skip` names places that already have an error. */
export function checkStructure(schema: Schema, root: Place, skip?: (place: Place) => boolean): void {
  for (const issue of z.safeParse(schema, root.value).error?.issues.flatMap(narrow) ?? []) {
    if (root.report.isFull("error")) return;
    const path = issue.path as Path;
    const place = root.at(...path);
    if (skip?.(place)) continue;
    if (issue.code === "unrecognized_keys") unknownFields(place, issue.keys, fieldsAt(schema, path));
    else if (place.value === undefined && typeof path.at(-1) === "string") missingField(schema, root, path);
    else explain(issue, place);
  }
}

/** The fields that are right, with their defaults, so that one wrong field does not hide the problems of others. */
export function validFields<S extends z.ZodObject>(schema: S, place: Place): Partial<z.output<S>> {
  const fields: Record<string, unknown> = {};
  for (const [name, field] of Object.entries(schema.shape)) {
    const { data } = z.safeParse(field, place.at(name).value);
    if (data !== undefined && data !== null) fields[name] = data;
  }
  return fields as Partial<z.output<S>>;
}

/** The one field of `names` that is given. Reports two; reports none too, unless `optional`. */
export function oneOf(place: Place, names: readonly string[], { optional = false } = {}): Place | undefined {
  if (!isJsonObject(place.value)) return undefined;
  const [first, second] = names.map((name) => place.at(name)).filter(({ given }) => given);
  if (first && second) {
    const fix = `Keep exactly one of ${listOf(names, "and")}.`;
    return second.onKey().error("exactly-one", `Both ${first.key} and ${second.key} are given.`, fix);
  }
  // A misspelt field has been reported as that.
  if (!first && !optional && !place.fields().some(({ key }) => !names.includes(key) && closest(key, names))) {
    place.error("exactly-one", `This needs ${listOf(names)}.`, "Add exactly one of them.");
  }
  return first;
}

/** Of a union's branches, the one of the value's own type has the complaints worth hearing. */
function narrow(issue: Issue): Issue[] {
  if (issue.code !== "invalid_union") return [issue];
  const branches = issue.errors.map((issues) => issues.flatMap(narrow));
  const wrongType = (inner: Issue): boolean => inner.code === "invalid_type" && inner.path.length === 0;
  const fitting = branches.find((issues) => !issues.some(wrongType));
  if (fitting) return fitting.map((inner) => ({ ...inner, path: [...issue.path, ...inner.path] }));
  const expected = branches.flat().flatMap((inner) => (inner.code === "invalid_type" ? [inner.expected] : []));
  return [{ code: "invalid_type", expected: expected.join("|"), path: issue.path, message: issue.message }];
}

/** The schemas that a value at `path` may have, with wrappers and unions opened. */
export function schemasAt(schema: Schema, path: Path): Schema[] {
  if (schema instanceof z.ZodUnion) return schema.options.flatMap((option) => schemasAt(option, path));
  if (schema instanceof z.ZodPipe) return schemasAt(schema.in instanceof z.ZodTransform ? schema.out : schema.in, path);
  const { def } = schema._zod;
  if ("innerType" in def) return schemasAt(def.innerType as Schema, path);
  const [step, ...rest] = path;
  if (step === undefined) return [schema];
  if (schema instanceof z.ZodArray) return schemasAt(schema.element, rest);
  if (schema instanceof z.ZodRecord) return schemasAt(schema.valueType, rest);
  return schema instanceof z.ZodObject && Object.hasOwn(schema.shape, step) ? schemasAt(schema.shape[step], rest) : [];
}

function fieldsAt(schema: Schema, path: Path): string[] {
  return schemasAt(schema, path).flatMap((found) => (found instanceof z.ZodObject ? Object.keys(found.shape) : []));
}

function unknownFields(place: Place, keys: string[], known: string[]): void {
  const offered = known.filter((name) => name !== "true");
  for (const key of keys) {
    if (place.report.isFull("error")) return;
    const likely = closest(key, offered) ?? closest(key, offered, key.length > 9 ? 3 : 0);
    const others = offered.length ? `Remove it; the fields here are ${listOf(offered, "and")}.` : "Remove it.";
    const field = place.at(key).onKey();
    field.error("unknown-field", `There is no field ${quote(key)} here.`, likely ? didYouMean(likely) : others);
  }
}

function missingField(schema: Schema, root: Place, path: Path): void {
  const place = root.at(...path);
  const parentPath = path.slice(0, -1);
  const known = fieldsAt(schema, parentPath);
  const siblings = root.at(...parentPath).fields();
  const slip = siblings.find(({ key }) => !known.includes(key) && closest(key, [place.key]));
  // Where other fields pass through, nothing else reports the misspelt one.
  if (slip) unknownFields(root.at(...parentPath), [slip.key], known);
  else place.error("missing-field", `The field ${quote(place.key)} is missing.`, "Add it.");
}

function explain(issue: Issue, place: Place): void {
  if (issue.code === "invalid_type") wrongType(place, issue.expected.split("|"));
  else if (issue.code === "invalid_value") wrongChoice(place, issue.values.map(String));
  else if (issue.code === "too_small" && issue.origin !== "number") {
    place.error("invalid-value", "This is empty.", `Give it ${issue.origin === "array" ? "an item" : "a value"}.`);
  } else if (issue.code === "too_small") {
    const bound = issue.inclusive ? `${issue.minimum} or more` : `more than ${issue.minimum}`;
    place.error("invalid-value", "This is too small.", `Use ${bound}.`);
  } else if (issue.code === "too_big") {
    const unit = { string: " characters", array: " items" }[issue.origin as string] ?? "";
    place.error("invalid-value", "This is too large.", `Use at most ${issue.maximum}${unit}.`);
  } else {
    const message = (issue.code === "invalid_key" && issue.issues[0]?.message) || issue.message;
    place.error("invalid-value", "This value is not allowed.", message.replace(/\.?$/, "."));
  }
}

function wrongChoice(place: Place, choices: string[]): void {
  const { value } = place;
  const meant = typeof value === "number" ? choices.find((choice) => Number(choice) === value) : undefined;
  if (meant) unquotedNumber(place, meant);
  else if (typeof value === "object" && value !== null) wrongType(place, ["string"]);
  else place.error("invalid-value", `${quote(String(value))} is not allowed here.`, choose(String(value), choices));
}

function unquotedNumber(place: Place, written: string): void {
  const cause = `This must be text, but without quotes YAML reads it as the number ${place.value}.`;
  place.error("unquoted-number", cause, `Write ${quote(written)}, with the quotes.`);
}

const TYPE_NAMES: Record<string, string> = {
  string: "text",
  number: "a number",
  bigint: "a very long number",
  int: "a whole number",
  boolean: "true or false",
  array: "a list",
  object: "a map",
  record: "a map",
};

export function describeType(value: unknown): string {
  if (value === null || value === undefined) return "empty";
  if (typeof value === "boolean") return String(value);
  return TYPE_NAMES[Array.isArray(value) ? "array" : typeof value] ?? typeof value;
}

/** `expected` holds zod's names for types. */
export function wrongType(place: Place, expected: string[]): void {
  const { value } = place;
  const wantsText = expected.includes("string");
  // kubectl may have dropped the null of `{input: null}` already.
  const fields = place.fields();
  if (wantsText && isJsonObject(value) && fields.length <= 1 && !fields[0]?.given) {
    const cause = "This must be text, but without quotes YAML reads {…} as a map.";
    place.error("unquoted-braces", cause, `Write ${quote(`{${fields[0]?.key ?? "…"}}`)}, with the quotes.`);
  } else if (wantsText && (typeof value === "number" || typeof value === "bigint")) {
    unquotedNumber(place, place.mark?.unquoted ?? String(value));
  } else {
    const wanted = listOf([...new Set(expected.map((type) => TYPE_NAMES[type] ?? type))]);
    const found = typeof value === "number" ? String(value) : describeType(value);
    place.error("wrong-type", `This must be ${wanted}, but it is ${found}.`, typeFix(value, expected, wanted));
  }
}

function typeFix(value: unknown, expected: string[], wanted: string): string {
  if (expected.includes("array") && typeof value === "string") return "Put it in brackets: [ ].";
  if (expected.includes("array") && isJsonObject(value)) return 'Start each item with "- ".';
  if (expected.includes("string") && typeof value === "boolean") return "Put it in quotes.";
  const quotedScalar = typeof value === "string" && /^(true|false|-?\d+)$/.test(value);
  return quotedScalar && /number|true/.test(wanted) ? "Remove the quotes." : `Write ${wanted} here.`;
}
