import { stringifyJson } from "../api/json.ts";

/** A value on one short line. JSON's quoting keeps line breaks and escape codes off the terminal. */
export function brief(value: unknown, length = 100): string {
  const text = stringifyJson(value ?? null);
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}

/** A line of a run's trace, with the lines under it. */
export class Span {
  readonly #label: string;
  readonly #children: Span[] = [];
  readonly #started = performance.now();
  #ending = "";

  constructor(label: string) {
    this.#label = label;
  }

  child(label: string): Span {
    const child = new Span(label);
    this.#children.push(child);
    return child;
  }

  end(note = ""): void {
    const ms = performance.now() - this.#started;
    const time = ms < 1000 ? `${ms.toFixed(ms < 10 ? 1 : 0)} ms` : `${(ms / 1000).toFixed(2)} s`;
    this.#ending = `  ${time}${note && `  ${note.replace(/\p{Cc}+/gu, " ")}`}`;
  }

  render(): string {
    const lines: string[] = [];
    // No recursion: a runaway agent makes a chain thousands deep.
    const pending = [{ span: this as Span, branch: "", indent: "" }];
    for (let next = pending.pop(); next; next = pending.pop()) {
      const { span, branch, indent } = next;
      lines.push(branch + span.#label + span.#ending);
      const stem = indent.length > 120 ? indent.slice(0, 120) : indent;
      for (const [index, child] of span.#children.toReversed().entries()) {
        pending.push({ span: child, branch: stem + (index ? "├ " : "└ "), indent: stem + (index ? "│ " : "  ") });
      }
    }
    return `${lines.join("\n")}\n`;
  }
}
