import type { Checked, Diagnostic, Path } from "./diagnostic.ts";
import { LIMITS } from "./limits.ts";
import { closest } from "./suggest.ts";

/** Gathers the diagnostics of one check. */
export class Report {
  readonly #found = new Map<string, Diagnostic>();
  readonly #counts = { error: 0, warning: 0 };
  #searches = 0;
  #conditionText = 0;

  /** As `closest`, for a search whose candidates are the user's too. Only so many are made. */
  closest(word: string, candidates: Iterable<string>): string | undefined {
    return ++this.#searches > LIMITS.searches ? undefined : closest(word, candidates);
  }

  /** Whether the conditions so far, with this one, are within their limit. */
  admitsCondition(text: string): boolean {
    this.#conditionText += Math.min(text.length, LIMITS.conditionLength);
    return this.#conditionText <= LIMITS.allConditionsLength;
  }

  /** Once there are this many, a check may stop, since nobody will see more. */
  isFull(severity: Diagnostic["severity"]): boolean {
    return this.#counts[severity] > LIMITS.diagnostics;
  }

  get hasErrors(): boolean {
    return this.#counts.error > 0;
  }

  add(diagnostic: Diagnostic): void {
    const { severity, path, position, cause } = diagnostic;
    if (this.isFull(severity)) return;
    const key = JSON.stringify([path, position, cause]);
    if (this.#found.has(key)) return;
    this.#counts[severity]++;
    this.#found.set(key, this.isFull(severity) ? tooMany(diagnostic) : diagnostic);
  }

  /** `value` is kept only if no error was found. */
  finish<T>(value: T | undefined): Checked<T> {
    const diagnostics = inFileOrder([...this.#found.values()]);
    return value === undefined || this.hasErrors ? { diagnostics } : { value, diagnostics };
  }
}

function tooMany(next: Diagnostic): Diagnostic {
  const cause = `There are more than ${LIMITS.diagnostics} ${next.severity}s; the rest are not shown.`;
  return { ...next, code: "too-many-problems", cause, fix: "Mend these and check again." };
}

function inFileOrder(diagnostics: Diagnostic[]): Diagnostic[] {
  const files = [...new Set(diagnostics.map(({ position }) => position?.file))];
  return diagnostics.sort(
    ({ position: a }, { position: b }) =>
      files.indexOf(a?.file) - files.indexOf(b?.file) || (a && b ? a.line - b.line || a.column - b.column : 0),
  );
}

export function startsWith(path: Path, prefix: Path): boolean {
  return prefix.every((step, index) => path[index] === step);
}
