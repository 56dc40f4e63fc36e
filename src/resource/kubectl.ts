import { isJsonObject, setField } from "../api/json.ts";
import { kubectlReading, oldBoolean } from "../document/kubectl.ts";
import type { Place } from "../document/place.ts";
import { quote } from "../document/wording.ts";

/** A value as it would reach the API server, so that a laptop and a cluster see the same: `0440` is octal. */
export function asKubectlReads(place: Place, except?: (place: Place) => boolean): unknown {
  const { value, mark } = place;
  if (except?.(place)) return value;
  if (Array.isArray(value)) return place.items().map((item) => asKubectlReads(item, except));
  if (!isJsonObject(value)) return mark?.unquoted === undefined ? value : kubectlReading(mark.unquoted, value);
  const fields: Record<string, unknown> = {};
  for (const field of place.fields()) setField(fields, field.key, asKubectlReads(field, except));
  return fields;
}

const QUOTE_OR_BLOCK = "or give the document as a string (document: |)";

/** Warns where a document that is embedded as an object would change on its way to the operator. */
export function warnOfDocumentChanges(place: Place): void {
  const { value, mark, path } = place;
  const isTrigger = ["on", "true"].includes(place.key) && path.at(-3) === "actions" && path.length <= 7;
  if (!isTrigger) warnOfKey(place);
  if (typeof value === "object" && value !== null) {
    for (const child of [...place.items(), ...place.fields()]) warnOfDocumentChanges(child);
  } else if (value === null) {
    if (isPassedOn(place)) {
      const cause = "kubectl apply drops a field that is null, while server-side apply and Helm keep it.";
      place.warn("kubectl-differs", cause, `Remove it, ${QUOTE_OR_BLOCK}.`);
    }
  } else if (mark?.unquoted !== undefined) {
    const theirs = kubectlReading(mark.unquoted, value);
    // `0.70` is plainly a number; `1.20` and `3.10` may be versions.
    if (theirs === value && !/^[1-9]\d*\.\d*[1-9]0$/.test(mark.unquoted)) return;
    const fix = `Write ${quote(mark.unquoted)} if it is text, and otherwise ${theirs}.`;
    place.warn("kubectl-differs", `kubectl and Helm read ${mark.unquoted} as ${theirs}.`, fix);
  }
}

/** In our own fields a null means the same as none. Inside free-form maps it is the user's data. */
function isPassedOn({ path }: Place): boolean {
  const [section, , field, ...below] = path.slice(path[2] === "agents" ? 4 : 2);
  const isOurs = section === "events" || ["injected_args", "messages", "url_sources", "prompt"].includes(String(field));
  return typeof below.at(-1) === "string" && !isOurs;
}

/** A parameter ends up in text, where `1.2` is not `1.20`. */
export function warnOfParameterChanges(parameter: Place): void {
  warnOfKey(parameter);
  const written = parameter.mark?.unquoted;
  if (written === undefined || parameter.value === null || String(parameter.value) === written) return;
  const fix = `Write ${quote(written)} if it is text, and otherwise ${parameter.value}.`;
  parameter.warn("kubectl-differs", `kubectl and Helm read ${written} as ${parameter.value}.`, fix);
}

function warnOfKey(place: Place): void {
  // The operator has no text, and sees only what came of the key.
  if (!place.mark && (place.key === "true" || place.key === "false")) {
    const cause = `kubectl and Helm turn an unquoted ${place.key === "true" ? "y, yes or on" : "n, no or off"} into this key.`;
    place.warn("kubectl-differs", cause, "If you wrote one of those, put it in quotes.");
  }
  const key = place.mark?.unquotedKey ?? "";
  const theirs = oldBoolean(key);
  if (theirs === undefined) return;
  const cause = `kubectl and Helm read the key ${key} as "${theirs}".`;
  place.onKey().warn("kubectl-differs", cause, `Write ${quote(key)}, with the quotes.`);
}
