import { isJsonObject, type Json, type JsonObject, setField } from "../api/json.ts";
import type { Path } from "./diagnostic.ts";
import type { Filled } from "./fill.ts";
import type { Place } from "./place.ts";
import type { Settings } from "./plan.ts";
import { quote } from "./wording.ts";

const CREDENTIAL = /(api[-_]?key(_base64|_secret)?|password|secret|(^|[-_])token|^authorization)$/i;
/** What people give to servers that want a key and check none. */
const NOT_A_KEY = /^(|empty|none|ollama|unused|dummy|not[-_ ]?(needed|used))$/i;

/** Free-form options, with the strings that the worker must finish set apart. */
export function readSettings(fields: Place[], document: Filled): Settings {
  const references: Settings["references"] = [];

  function copyFields(places: Place[], path: Path): JsonObject {
    const values: JsonObject = {};
    for (const field of places) setField(values, field.key, copy(field, [...path, field.key]));
    return values;
  }

  function copy(place: Place, path: Path): Json {
    if (Array.isArray(place.value)) return place.items().map((item, index) => copy(item, [...path, index]));
    if (isJsonObject(place.value)) {
      warnOfBraces(place);
      return copyFields(place.fields(), path);
    }
    const parts = document.partsAt(place);
    if (parts) references.push({ path, parts });
    else if (!document.failed(place)) warnOfCredential(place);
    return parts ? "" : (place.value as Json);
  }

  const values = copyFields(fields, []);
  // The API server sorts keys, and a plan should not depend on who read the document.
  references.sort((a, b) => (JSON.stringify(a.path) < JSON.stringify(b.path) ? -1 : 1));
  return { values, references };
}

function warnOfBraces(place: Place): void {
  const written = place.mark?.unquoted;
  if (!written) return;
  place.warn("unquoted-braces", `YAML reads ${written} as a map.`, `If it is text, write ${quote(written)}.`);
}

function warnOfCredential(place: Place): void {
  if (place.text === undefined || NOT_A_KEY.test(place.text) || !CREDENTIAL.test(place.key.slice(-40))) return;
  const cause = "This looks like a credential, and whoever can read the document or its ConfigMaps can read it.";
  place.warn("literal-secret", cause, 'Write "${secret:name/key}" or "${env:NAME}".');
}
