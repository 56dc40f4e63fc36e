import { listOf, quote } from "./report.ts";

const LONGEST_WORD = 64;
const MOST_CANDIDATES = 300;

/** Case and separators are slips of their own kind: `baseUrl` is as near to `base_url` as can be. */
function normalize(word: string): string {
  return word.toLowerCase().replace(/[-_\s]/g, "");
}

/** Edits between two words; swapping two neighbours counts as one. */
export function distance(first: string, second: string): number {
  if (Math.max(first.length, second.length) > LONGEST_WORD) return Number.POSITIVE_INFINITY;
  const [a, b] = [normalize(first), normalize(second)];
  if (Math.abs(a.length - b.length) > 3) return Number.POSITIVE_INFINITY;
  let beforeLast: number[] = [];
  let last = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const replace = (last[j - 1] ?? 0) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const swap = swapped ? (beforeLast[j - 2] ?? 0) + 1 : replace;
      row.push(Math.min(replace, swap, (last[j] ?? 0) + 1, (row[j - 1] ?? 0) + 1));
    }
    [beforeLast, last] = [last, row];
  }
  return last[b.length] ?? 0;
}

/** The candidate that `word` is most likely a slip for, if any is near enough. */
export function closest(
  word: string,
  candidates: Iterable<string>,
  most = word.length > 4 ? 2 : 1,
): string | undefined {
  let best: string | undefined;
  let least = most + 1;
  let tried = 0;
  for (const candidate of candidates) {
    if (++tried > MOST_CANDIDATES) break;
    const edits = distance(word, candidate);
    if (edits < least) [best, least] = [candidate, edits];
  }
  return best;
}

export function didYouMean(word: string): string {
  return `Did you mean ${quote(word)}?`;
}

/** The way out of an unknown word: the likely one, or else all that would do. */
export function choose(word: string, candidates: readonly string[]): string {
  const likely = closest(word, candidates);
  return likely === undefined ? `Use ${listOf(candidates.map(quote))}.` : didYouMean(likely);
}
