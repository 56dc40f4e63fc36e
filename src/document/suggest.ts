import { listOf, quote } from "./wording.ts";

const LONGEST_WORD = 64;
const MOST_CANDIDATES = 300;

/** Case and separators are slips of their own kind: `baseUrl` is as near to `base_url` as can be. */
function normalize(word: string): string {
  return word.toLowerCase().replace(/[-_\s]/g, "");
}

/** Whether `most` edits turn one word into the other. Swapping two neighbours counts as one. */
function isWithin(a: string, b: string, most: number): boolean {
  if (Math.abs(a.length - b.length) > most) return false;
  if (a === b) return true;
  if (most === 0) return false;
  let same = 0;
  while (a[same] === b[same]) same++;
  const after = (fromA: number, fromB: number): boolean =>
    isWithin(a.slice(same + fromA), b.slice(same + fromB), most - 1);
  const swapped = a[same] === b[same + 1] && a[same + 1] === b[same];
  return after(1, 1) || after(1, 0) || after(0, 1) || (swapped && after(2, 2));
}

/** The candidate that `word` is most likely a slip for, if any is near enough. */
export function closest(
  word: string,
  candidates: Iterable<string>,
  most = word.length > 4 ? 2 : 1,
): string | undefined {
  if (word.length > LONGEST_WORD) return undefined;
  const wanted = normalize(word);
  let best: string | undefined;
  let allowed = most;
  let tried = 0;
  for (const candidate of candidates) {
    if (++tried > MOST_CANDIDATES) break;
    if (candidate.length > LONGEST_WORD) continue;
    for (const other = normalize(candidate); isWithin(wanted, other, allowed); allowed--) best = candidate;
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
