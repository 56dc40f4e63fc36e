import { isJsonObject } from "../api/json.ts";
import { type Diagnostic, formatPath, type Path, type Position } from "./diagnostic.ts";
import type { Report } from "./report.ts";

/** Turns a line and column of some text into a place in the file that holds the text. */
export type Origin = (line: number, column: number) => Position;

/** Where and how a value was written. Marks form a tree of the same shape as the values. */
export interface Mark {
  position(): Position;
  keyPosition?: () => Position;
  /** The source of an unquoted scalar, or of an unquoted `{word}`. */
  unquoted?: string;
  /** The source of an unquoted key. */
  unquotedKey?: string;
  /** For a string that holds a document of its own. */
  origin?: Origin;
  children?: Map<string | number, Mark>;
}

export function originOf(file: string): Origin {
  return (line, column) => ({ file, line, column });
}

/** A value in what the user wrote, with all that is needed to report a problem there. */
export class Place {
  readonly report: Report;
  readonly value: unknown;
  readonly path: Path;
  /** Absent for a field that is not there, and for values that never were text. */
  readonly mark: Mark | undefined;
  readonly #parent: Place | undefined;

  constructor(report: Report, value: unknown, path: Path = [], mark?: Mark, parent?: Place) {
    this.report = report;
    this.value = value;
    this.path = path;
    this.mark = mark;
    this.#parent = parent;
  }

  at(...steps: Path): Place {
    return steps.reduce<Place>((place, step) => place.#child(step), this);
  }

  #child(step: string | number): Place {
    const { value } = this;
    const has = typeof value === "object" && value !== null && Object.hasOwn(value, step);
    const child = has ? (value as Record<string | number, unknown>)[step] : undefined;
    return new Place(this.report, child, [...this.path, step], this.mark?.children?.get(step), this);
  }

  with(value: unknown): Place {
    return new Place(this.report, value, this.path, this.mark, this.#parent);
  }

  /** A null counts as left out, because `kubectl apply` drops it. */
  get given(): boolean {
    return this.value !== undefined && this.value !== null;
  }

  /** The value, if it is a string. */
  get text(): string | undefined {
    return typeof this.value === "string" ? this.value : undefined;
  }

  get key(): string {
    return String(this.path.at(-1) ?? "");
  }

  items(): Place[] {
    return Array.isArray(this.value) ? Array.from(this.value, (_, index) => this.#child(index)) : [];
  }

  fields(): Place[] {
    return isJsonObject(this.value) ? Object.keys(this.value).map((key) => this.#child(key)) : [];
  }

  /** The same place, with problems shown at its key and not at its value. */
  onKey(): Place {
    const position = this.mark?.keyPosition;
    return position ? new Place(this.report, this.value, this.path, { ...this.mark, position }, this.#parent) : this;
  }

  /** For a missing field, that of the map that lacks it. */
  get position(): Position | undefined {
    return this.mark ? this.mark.position() : this.#parent?.position;
  }

  /** For a message about another place. */
  describe(): string {
    const { position } = this;
    const path = formatPath(this.path);
    return position ? `${position.file}:${position.line}:${position.column} (${path})` : path;
  }

  error(code: string, cause: string, fix: string): undefined {
    this.say("error", code, cause, fix);
  }

  warn(code: string, cause: string, fix: string): undefined {
    this.say("warning", code, cause, fix);
  }

  say(severity: Diagnostic["severity"], code: string, cause: string, fix: string): void {
    const { path, position } = this;
    this.report.add({ severity, code, path, cause, fix, ...(position && { position }) });
  }
}
