import { statSync } from "node:fs";
import { extname, join, posix } from "node:path";
import { z } from "zod";
import { messageOf, UserError } from "../api/errors.ts";
import { type Json, parseJson } from "../api/json.ts";
import type { Document } from "../api/resources.ts";
import { describeIssues } from "../api/schema.ts";
import { findPath, listFiles, readTextFile } from "./files.ts";

const RECORDS = [".jsonl", ".ndjson", ".json"];
const PROSE = [".md", ".markdown", ".txt"];
const MAX_DOCUMENTS = 100_000;

const recordSchema = z.looseObject({
  id: z.union([z.string(), z.number(), z.bigint()]).optional(),
  content: z.string("expected the document's text"),
  metadata: z.record(z.string(), z.unknown()).nullish(),
  embedding: z.array(z.number()).nullish(),
});

/** The documents in files and folders: each record of a JSON file, and prose in chunks of at most `chunkSize`. */
export function readDocuments(paths: string[], codeDirs: readonly string[], chunkSize: number): Document[] {
  const documents = new Map<string, Document>();
  for (const { file, name } of paths.flatMap((path) => filesAt(path, codeDirs))) {
    const text = readTextFile(file, name);
    const found = RECORDS.includes(extname(file).toLowerCase())
      ? records(text, name)
      : chunks(text, chunkSize).map((content, index) => ({
          id: `${name}#${index + 1}`,
          content,
          metadata: { source: name },
        }));
    for (const document of found) {
      if (documents.has(document.id))
        throw new UserError(`${name}: the id ${document.id} is used twice. Give each document its own.`);
      documents.set(document.id, document);
    }
    if (documents.size > MAX_DOCUMENTS)
      throw new UserError(`It holds more than ${MAX_DOCUMENTS} documents. Use chroma.`);
  }
  if (!documents.size)
    throw new UserError(`${paths.join(", ")}: no documents. Add ${[...RECORDS, ...PROSE].join(", ")} files.`);
  return [...documents.values()];
}

function filesAt(path: string, codeDirs: readonly string[]): Array<{ file: string; name: string }> {
  const found = findPath(path, codeDirs);
  if (!statSync(found).isDirectory()) return [{ file: found, name: path }];
  return listFiles(found)
    .filter((name) => [...RECORDS, ...PROSE].includes(extname(name).toLowerCase()))
    .map((name) => ({ file: join(found, name), name: posix.join(path, name) }));
}

function records(text: string, name: string): Document[] {
  if (text.trimStart().startsWith("[")) {
    return (parse(text, name) as Json[]).map((record, index) =>
      toDocument(record, `${name}#${index + 1}`, `${name}[${index}]`),
    );
  }
  const lines = text.split("\n").map((line, index) => ({ line, place: `${name}:${index + 1}` }));
  return lines
    .filter(({ line }) => line.trim())
    .map(({ line, place }, index) => toDocument(parse(line, place), `${name}#${index + 1}`, place));
}

function parse(text: string, place: string): Json {
  try {
    return parseJson(text);
  } catch (error) {
    throw new UserError(`${place}: not JSON (${messageOf(error)}). Write one document a line, or one list of them.`);
  }
}

/** Fields that a document does not have become metadata. */
function toDocument(record: Json, fallbackId: string, place: string): Document {
  const parsed = recordSchema.safeParse(record);
  if (!parsed.success) throw new UserError(`${place}: ${describeIssues(parsed.error)}.`);
  const { id = fallbackId, content, metadata, embedding, ...rest } = parsed.data;
  return { id: String(id), content, metadata: { ...rest, ...metadata }, embedding: embedding ?? undefined };
}

/** Whole paragraphs while they fit. A heading starts a new chunk, and a long paragraph is cut between words. */
function chunks(text: string, size: number): string[] {
  const result: string[] = [];
  for (const piece of text.split(/\n\s*\n/).flatMap((paragraph) => cut(paragraph.trim(), size))) {
    const last = result.at(-1);
    const startsSection = /^#{1,6} /.test(piece) && !/(^|\n)#{1,6} .*$/.test(last ?? "");
    if (last === undefined || startsSection || last.length + 2 + piece.length > size) result.push(piece);
    else result[result.length - 1] = `${last}\n\n${piece}`;
  }
  return result;
}

function cut(paragraph: string, size: number): string[] {
  const pieces: string[] = [];
  for (let rest = paragraph; rest; ) {
    const space = rest.length > size ? rest.slice(0, size + 1).search(/\s\S*$/) : rest.length;
    // With no space to cut at, at least keep a surrogate pair together.
    const end = space > 0 ? space : size > 1 && /[\ud800-\udbff]/.test(rest.charAt(size - 1)) ? size - 1 : size;
    pieces.push(rest.slice(0, end).trimEnd());
    rest = rest.slice(end).trimStart();
  }
  return pieces;
}
