import type { Reference } from "./plan.ts";

export type Parameter = string | number | boolean;
export type Part = string | Reference | { parameter: string; default?: string };

// A default may hold one level of braces, so that it can be a prompt with a {name} in it.
const PLACEHOLDER = /\$\$\{|\$\{((?:[^{}]|(?<!\$)\{[^{}]{0,200}\}){0,4096})\}|\$\{/g;
const PARAMETER = /^([A-Za-z_][\w.-]*)(?::-(.*))?$/s;
const ENV = /^env:([A-Za-z_]\w*)(?::-(.*))?$/s;
// Neither part can be `..`, since they become a folder and a file.
const SECRET = /^secret:([a-z0-9](?:[a-z0-9.-]{0,251}[a-z0-9])?)\/(?!\.\.|\.$)([\w.-]{1,253})$/;

/** Splits a string at its placeholders. A malformed one gives the way out instead. */
export function splitPlaceholders(text: string): Part[] | { fix: string } {
  const parts: Part[] = [];
  let end = 0;
  for (const match of text.matchAll(PLACEHOLDER)) {
    const body = match[1] ?? "";
    const part = match[0] === "$${" ? "${" : readPlaceholder(body);
    if (part === undefined) return { fix: fixFor(body) };
    parts.push(text.slice(end, match.index), part);
    end = match.index + match[0].length;
  }
  return [...parts, text.slice(end)].filter((part) => part !== "");
}

function readPlaceholder(body: string): Part | undefined {
  const [, secret, key] = SECRET.exec(body) ?? [];
  if (secret && key) return { secret, key };
  const [, env, envDefault] = ENV.exec(body) ?? [];
  if (env) return envDefault === undefined ? { env } : { env, default: envDefault };
  const [, parameter, fallback] = PARAMETER.exec(body) ?? [];
  return parameter ? { parameter, default: fallback } : undefined;
}

function fixFor(body: string): string {
  if (body.startsWith("secret"))
    return "Write ${secret:name/key}, with a Secret's lower-case name and one of its keys.";
  if (body.startsWith("env")) return "Write ${env:NAME} or ${env:NAME:-default}.";
  return "Write ${name}, ${name:-default}, ${env:NAME} or ${secret:name/key}, none inside another. For the text ${ itself, write $${.";
}

/** Text from the command line or a default, as the number or boolean that it spells exactly. `1.20` stays text. */
export function inferParameter(text: string): Parameter {
  if (text === "true" || text === "false") return text === "true";
  const number = Number(text);
  return Math.abs(number) <= Number.MAX_SAFE_INTEGER && String(number) === text ? number : text;
}
