export type Path = ReadonlyArray<string | number>;

/** A place in a file. Lines and columns count from 1. */
export interface Position {
  file: string;
  line: number;
  column: number;
}

/** One problem in what a user wrote: where, why, and the way out. */
export interface Diagnostic {
  severity: "error" | "warning";
  /** A stable kebab-case name for the kind of problem, for programs to match on. */
  code: string;
  /** From the root of the file's YAML document, or of the resource. */
  path: Path;
  cause: string;
  fix: string;
  /** Absent when there was no text, as for a resource that came from the API server. */
  position?: Position;
}

/** A value and its warnings, or no value and at least one error. */
export interface Checked<T> {
  value?: T;
  diagnostics: Diagnostic[];
}

export function hasErrors(diagnostics: readonly Diagnostic[]): boolean {
  return diagnostics.some(({ severity }) => severity === "error");
}

/** `spec.document.agents[0].name`; a key that is not a plain word is quoted. */
export function formatPath(path: Path): string {
  return path
    .map((step, index) => {
      if (typeof step === "number") return `[${step}]`;
      return /^[\w-]+$/.test(step) ? `${index ? "." : ""}${step}` : `[${JSON.stringify(step)}]`;
    })
    .join("");
}

/** One line, the same on a terminal and in a resource's status. */
export function formatDiagnostic({ position, severity, path, cause, fix }: Diagnostic): string {
  const place = position && `${position.file}:${position.line}:${position.column}`;
  return [place, severity, formatPath(path), `${cause} ${fix}`].filter(Boolean).join(": ");
}
