import { type Document, isMap, isNode, isScalar, isSeq, type YAMLError } from "yaml";
import type { Diagnostic, Path } from "./diagnostic.ts";
import { LIMITS } from "./limits.ts";
import type { YamlText } from "./yaml-tree.ts";

type Advice = Pick<Diagnostic, "code" | "cause" | "fix">;

const QUOTE_IT = "Put the whole value in quotes.";

/** The parser's complaints in a user's words. They never repeat the text, which may hold a key. */
export function explainSyntax(document: Document.Parsed, yaml: YamlText, root: Path): Diagnostic[] {
  const unknownTags = document.warnings.filter(({ code }) => code === "TAG_RESOLVE_FAILED");
  const errors = [...document.errors, ...unknownTags].sort((a, b) => a.pos[0] - b.pos[0]);
  const found: Diagnostic[] = [];
  let lastLine = 0;
  for (const error of errors) {
    const line = yaml.lineOf(error.pos[0]);
    if (line === lastLine) continue;
    lastLine = line;
    const advice = adviceFor(error, yaml.lineText(line).slice(0, 1000));
    // After a fault in the layout, the parser's further complaints are mostly echoes of it.
    if (found.length && advice.fix === LAYOUT_FIX) continue;
    const path = [...root, ...pathAt(document.contents, error.pos[0])];
    found.push({ severity: "error", ...advice, path, position: yaml.position(error.pos[0]) });
    if (found.length > LIMITS.diagnostics) break;
  }
  return found;
}

const LAYOUT_FIX = "Check the indentation, brackets and quotes here and on the lines above.";

function adviceFor({ code, message }: YAMLError, line: string): Advice {
  const syntax = (cause: string, fix: string): Advice => ({ code: "yaml-syntax", cause, fix });
  if (code === "TAB_AS_INDENT" || /^ *\t/.test(line)) {
    return { code: "tab", cause: "This line is indented with a tab, which YAML forbids.", fix: "Indent with spaces." };
  }
  if (/[:-] +\{+\w+\}+ *[^\s,\]}#]/.test(line)) {
    return { code: "unquoted-braces", cause: "YAML reads a value that starts with { as a map.", fix: QUOTE_IT };
  }
  if (/[[{,] *([\w-]+: +)?[^"'\s]*\$\{/.test(line)) {
    return {
      code: "unquoted-braces",
      cause: "Inside [ ] or { }, YAML takes the brace of ${ for a map.",
      fix: QUOTE_IT,
    };
  }
  if (code === "TAG_RESOLVE_FAILED") {
    return syntax("YAML reads a value that starts with ! as a tag, and this one does not apply.", QUOTE_IT);
  }
  if (code === "BLOCK_AS_IMPLICIT_KEY" && /: +[^\s#].*:(\s|$)/.test(line)) {
    return syntax("YAML reads the second colon on this line as another key.", QUOTE_IT);
  }
  if (code === "BAD_SCALAR_START") return syntax(`${message}.`, QUOTE_IT);
  if (code === "BAD_DQ_ESCAPE") {
    return syntax("In double quotes a backslash starts an escape.", "Double the backslash, or use single quotes.");
  }
  return syntax(`This is not valid YAML: ${message.replace(/: [\s\S]*/, "").slice(0, 200)}.`, LAYOUT_FIX);
}

/** The deepest field that starts at or before `offset`, in what the parser made of a broken text. */
function pathAt(node: unknown, offset: number): Path {
  const started = (item: unknown): boolean => isNode(item) && (item.range?.[0] ?? 0) <= offset;
  if (isSeq(node)) {
    const index = node.items.findLastIndex(started);
    return index < 0 ? [] : [index, ...pathAt(node.items[index], offset)];
  }
  const pair = isMap(node) ? node.items.findLast(({ key }) => started(key)) : undefined;
  if (!isScalar(pair?.key) || !/^[\w.-]{1,64}$/.test(String(pair.key.value))) return [];
  // A map that opens on its key's own line is a misread value, whose words are not fields.
  const misread = isMap(pair.value) && (pair.value.flow || pair.value.range?.[0] === (pair.key.range?.[1] ?? 0) + 2);
  return [String(pair.key.value), ...(misread ? [] : pathAt(pair.value, offset))];
}
