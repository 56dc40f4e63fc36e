import { Composer, type CST, type Document, Lexer, LineCounter, Parser } from "yaml";
import { decode } from "./decode.ts";
import type { Path, Position } from "./diagnostic.ts";
import { Budget, LIMITS, LimitExceeded } from "./limits.ts";
import { type Origin, Place } from "./place.ts";
import type { Report } from "./report.ts";
import { explainSyntax } from "./yaml-errors.ts";
import { readTree, type YamlText } from "./yaml-tree.ts";

/** A value takes a few tokens: its key, a colon, spaces, itself, a line's end. */
const TOKENS_PER_VALUE = 8;
const MOST_FAULTS = 1000;

/**
 * The YAML documents in a text, empty ones left out. Gives nothing if the text cannot be trusted to mean what its
 * writer meant; the report then says why. Every path starts with `root`.
 */
export function parseYaml(
  input: string | Uint8Array,
  origin: Origin,
  report: Report,
  root: Path = [],
): Place[] | undefined {
  const refuse = (position: Position, code: string, cause: string, fix: string): undefined => {
    report.add({ severity: "error", code, path: root, cause, fix, position });
  };
  const progress = { position: (): Position => origin(1, 1) };
  try {
    if (Buffer.byteLength(input) > LIMITS.bytes) throw new LimitExceeded("bytes");
    const decoded = typeof input === "string" ? { text: input } : decode(input);
    if (!("text" in decoded)) return refuse(origin(decoded.line, 1), "encoding", decoded.cause, "Save it as UTF-8.");
    return parseText(indexText(decoded.text, origin), report, root, progress);
  } catch (error) {
    if (!(error instanceof LimitExceeded)) throw error;
    return refuse(progress.position(), "limit-exceeded", error.message, error.fix);
  }
}

function indexText(raw: string, origin: Origin): YamlText {
  // Joining files leaves a byte-order mark at the start of a later line.
  const text = raw.replace(/\r\n?/g, "\n").replace(/(^|\n)\uFEFF+/g, "$1");
  const counter = new LineCounter();
  counter.addNewLine(0);
  for (let end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n", end + 1)) counter.addNewLine(end + 1);
  const lineOf = (offset: number): number => counter.linePos(offset).line;
  const lineText = (line: number): string => text.slice(counter.lineStarts[line - 1], counter.lineStarts[line]);
  const position = (offset: number): Position => {
    const { line, col } = counter.linePos(offset);
    return origin(line, col);
  };
  return { text, origin, lineOf, lineText, position };
}

function parseText(
  yaml: YamlText,
  report: Report,
  root: Path,
  progress: { position: () => Position },
): Place[] | undefined {
  const parser = new Parser();
  progress.position = () => yaml.position(parser.offset);
  // The library's own checks of keys and aliases take quadratic time, so `readTree` does those.
  const options = { schema: "core", intAsBigInt: true, uniqueKeys: false, resolveKnownTags: false };
  const documents: Document.Parsed[] = [];
  for (const document of sparing(new Composer(options)).compose(tokens(yaml.text, parser), true)) {
    if (documents.push(document) > LIMITS.documentsInFile) throw new LimitExceeded("documentsInFile");
  }
  const problems = documents.flatMap((document) => explainSyntax(document, yaml, root));
  for (const problem of problems) report.add(problem);
  if (problems.length) return undefined;

  progress.position = () => yaml.origin(1, 1);
  const budget = new Budget();
  const trees = documents.map(({ contents }) => readTree(contents, yaml, budget, report, root));
  if (!trees.every((tree) => tree !== undefined)) return undefined;
  return trees.map(({ value, mark }) => new Place(report, value, root, mark)).filter(({ given }) => given);
}

/** The library builds an Error for every fault and has no option to stop, so its own handler is wrapped. */
function sparing(composer: Composer): Composer {
  const inside = composer as unknown as { onError(...fault: unknown[]): void };
  const { onError } = inside;
  const counts = { errors: 0, warnings: 0 };
  inside.onError = (source, code, message, isWarning): void => {
    if (++counts[isWarning ? "warnings" : "errors"] <= MOST_FAULTS) onError(source, code, message, isWarning);
  };
  return composer;
}

/** Feeds the parser by hand, to stop at a limit before the rest of the text is read. */
function* tokens(text: string, parser: Parser): Generator<CST.Token> {
  let count = 0;
  let faults = 0;
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) {
      yield token;
      if (token.type === "error" && ++faults > MOST_FAULTS) return;
    }
    if (parser.stack.length > LIMITS.depth + 2) throw new LimitExceeded("depth");
    if (++count > LIMITS.values * TOKENS_PER_VALUE) throw new LimitExceeded("values");
  }
  yield* parser.end();
}
