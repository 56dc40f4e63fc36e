import { type Alias, isAlias, isMap, isScalar, isSeq, type ParsedNode, type Scalar, type YAMLMap } from "yaml";
import { isJsonObject, setField } from "../api/json.ts";
import type { Path, Position } from "./diagnostic.ts";
import type { Budget } from "./limits.ts";
import type { Mark, Origin } from "./place.ts";
import type { Report } from "./report.ts";
import { didYouMean } from "./suggest.ts";
import { quote } from "./wording.ts";

export interface YamlText {
  text: string;
  origin: Origin;
  position(offset: number): Position;
  lineOf(offset: number): number;
  lineText(line: number): string;
}

interface Tree {
  value: unknown;
  mark: Mark;
}

/** A parsed document as plain values and their marks, with aliases and merge keys expanded. */
export function readTree(
  node: ParsedNode | null,
  yaml: YamlText,
  budget: Budget,
  report: Report,
  root: Path,
): Tree | undefined {
  const reader = new TreeReader(yaml, budget, report, root.length);
  const tree = reader.read(node, root, 0);
  return reader.broken ? undefined : tree;
}

class TreeReader {
  /** Set when a value had to be made up, so that checking further would only mislead. */
  broken = false;
  readonly #anchors = new Map<string, Tree | "open">();
  readonly #yaml: YamlText;
  readonly #budget: Budget;
  readonly #report: Report;
  readonly #rootDepth: number;

  constructor(yaml: YamlText, budget: Budget, report: Report, rootDepth: number) {
    this.#yaml = yaml;
    this.#budget = budget;
    this.#report = report;
    this.#rootDepth = rootDepth;
  }

  read(node: ParsedNode | null, path: Path, fallbackOffset: number): Tree {
    this.#budget.spendValue(path.slice(this.#rootDepth));
    return this.#uncounted(node, path, fallbackOffset);
  }

  #uncounted(node: ParsedNode | null, path: Path, fallbackOffset: number): Tree {
    const offset = node?.range[0] ?? fallbackOffset;
    const mark: Mark = { position: () => this.#yaml.position(offset) };
    if (!node) return { value: null, mark };
    if (isAlias(node)) return this.#alias(node, path, mark);
    if (node.anchor) this.#anchors.set(node.anchor, "open");
    const tree = { value: this.#value(node, path, mark), mark };
    if (node.anchor) this.#anchors.set(node.anchor, tree);
    return tree;
  }

  #value(node: ParsedNode, path: Path, mark: Mark): unknown {
    if (isScalar(node)) return this.#scalar(node, mark);
    if (isMap(node)) return this.#map(node, path, mark);
    const items = isSeq(node) ? node.items.map((item, index) => this.read(item, [...path, index], node.range[0])) : [];
    mark.children = new Map(items.map((item, index) => [index, item.mark]));
    return items.map(({ value }) => value);
  }

  #scalar(node: Scalar.Parsed, mark: Mark): unknown {
    const { value } = node;
    if (node.type === "PLAIN" && !node.tag) mark.unquoted = node.source;
    if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : value;
    if (typeof value !== "string") return value;
    this.#budget.spendText(value);
    mark.origin = node.type === "BLOCK_LITERAL" ? this.#blockOrigin(node, value) : mark.position;
    return value;
  }

  /** A `|` block keeps its lines, so each is the file's own, less the indentation. */
  #blockOrigin(node: Scalar.Parsed, value: string): Origin {
    return (line, column) => {
      const header = this.#yaml.lineOf(node.range[0]);
      const first = Math.max(value.search(/\S/), 0);
      const before = value.slice(0, first).split("\n");
      const indent = this.#yaml.lineText(header + before.length).search(/\S|$/) - (before.at(-1)?.length ?? 0);
      return this.#yaml.origin(header + line, column + Math.max(indent, 0));
    };
  }

  #map(node: YAMLMap.Parsed, path: Path, mark: Mark): unknown {
    const fields: Record<string, unknown> = {};
    const marks = new Map<string | number, Mark>();
    const merges: Tree[] = [];
    mark.children = marks;
    const source = node.flow ? this.#yaml.text.slice(node.range[0], node.range[1]) : "";
    if (/^\{ *[\w.-]+ *\}$/.test(source)) mark.unquoted = source;
    for (const pair of node.items) {
      const key = this.#uncounted(pair.key, path, node.range[0]);
      if (typeof key.value === "object" && key.value !== null) {
        this.#refuse(
          mark,
          path,
          "unquoted-braces",
          "YAML reads this as a map whose key is not text.",
          "Put it in quotes.",
        );
        continue;
      }
      const name = key.mark.unquoted ?? String(key.value);
      const isMerge = key.mark.unquoted === "<<";
      const field = this.read(pair.value, [...path, name], pair.key?.range[0] ?? node.range[0]);
      const earlier = marks.get(name);
      if (isMerge) merges.push(field);
      else if (earlier) this.#duplicate(key.mark, earlier, [...path, name]);
      else {
        setField(fields, name, field.value);
        marks.set(name, { ...field.mark, keyPosition: key.mark.position, unquotedKey: key.mark.unquoted });
      }
    }
    for (const merge of merges) this.#merge(merge, fields, marks, path);
    return fields;
  }

  #duplicate(key: Mark, earlier: Mark, path: Path): void {
    const cause = `The key ${quote(String(path.at(-1)))} is given twice; the first is on line ${earlier.keyPosition?.().line}.`;
    const fix = "Remove one, or join the two.";
    this.#report.add({ severity: "error", code: "duplicate-key", path, cause, fix, position: key.position() });
  }

  /** A map's own keys win over merged ones, and an earlier merge over a later. */
  #merge({ value, mark }: Tree, fields: Record<string, unknown>, marks: Map<string | number, Mark>, path: Path): void {
    const sources = Array.isArray(value)
      ? value.map((item, index) => ({ value: item, mark: mark.children?.get(index) }))
      : [{ value, mark }];
    for (const source of sources) {
      if (!isJsonObject(source.value)) {
        if (!this.broken) this.#refuse(mark, path, "yaml-syntax", "<< merges maps only.", "Give it an alias of a map.");
        return;
      }
      for (const [name, fieldMark] of source.mark?.children ?? []) {
        if (marks.has(name)) continue;
        setField(fields, String(name), source.value[name]);
        marks.set(name, fieldMark);
      }
    }
  }

  #alias(node: Alias, path: Path, mark: Mark): Tree {
    const target = this.#anchors.get(node.source);
    if (typeof target === "object") {
      // An alias shares its value, but costs what a copy would, since every later step walks it.
      this.#budget.spendContents(target.value, path.slice(this.#rootDepth));
      return { value: target.value, mark: { ...target.mark, position: mark.position } };
    }
    if (target === "open") {
      this.#refuse(mark, path, "bad-alias", "This alias is inside the value that it names.", "Remove the cycle.");
    } else {
      const likely = this.#report.closest(node.source, this.#anchors.keys());
      const fix = likely ? didYouMean(`*${likely}`) : "Put the anchor first, or quote a value that starts with *.";
      this.#refuse(mark, path, "bad-alias", "No anchor of this name comes before this alias.", fix);
    }
    return { value: null, mark };
  }

  #refuse(mark: Mark, path: Path, code: string, cause: string, fix: string): void {
    this.broken = true;
    this.#report.add({ severity: "error", code, path, cause, fix, position: mark.position() });
  }
}
