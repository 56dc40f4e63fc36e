import type { Place } from "./place.ts";
import type { CodeRef, Language } from "./plan.ts";
import { quote } from "./wording.ts";

const FILE_ENDING = /\.(ts|mts|js|mjs|cjs|py)$/;

/** `module:export.path` or `module.export`. */
export function parseCodeRef(text: string, language: Language | undefined): CodeRef | undefined {
  const split = text.lastIndexOf(text.includes(":") ? ":" : ".");
  const module = text.slice(0, Math.max(split, 0));
  const names = text.slice(split + 1).split(".");
  const isFileAlone = !text.includes(":") && FILE_ENDING.test(text);
  if (isFileAlone || !module || module !== module.trim() || names.some((name) => !/^[^\s/\\]+$/.test(name))) {
    return undefined;
  }
  return { module, export: names, ...(language && { language }) };
}

/** An action's or tool's code: its `function`, or what follows from the agent's `namespace` and its own name. */
export function readFunction(
  entry: Place,
  namespace: Place | undefined,
  language: Language | undefined,
): CodeRef | undefined {
  const isWritten = entry.at("function").given;
  const place = entry.at(isWritten ? "function" : "name");
  const { text } = place;
  if (!text) return undefined;
  if (isWritten && /[:.]/.test(text)) return parseCodeRef(text, language) ?? malformed(place, text);
  if (!namespace?.given) {
    const cause = isWritten ? `${quote(text)} does not say which module it is in.` : `${quote(text)} has no function.`;
    const other = namespace ? ", or give the agent a namespace" : "; a shared entry has no namespace";
    return entry.at("function").error("missing-function", cause, `Write function: ${quote(`module:${text}`)}${other}.`);
  }
  if (!namespace.text) return undefined;
  const joined = `${namespace.text}${namespace.text.includes(":") ? "." : ":"}${text}`;
  return parseCodeRef(joined, language) ?? malformed(place, joined);
}

function malformed(place: Place, text: string): undefined {
  const fix = 'Write function as module:export, such as "reviews:processInput" for an export of reviews.ts.';
  return place.error("bad-function", `${quote(text)} does not name a module and an export.`, fix);
}
