import { type Measurement, median } from "./measure.ts";

/** One run of something over an input file. */
export type Contender = (input: string) => Promise<Measurement>;

export type Medians = Omit<Measurement, "output"> & { rates: number[] };

export interface Rules {
  repeats: number;
  /** Says what the output of each input must be. Without one, the entrants need only agree with each other. */
  referee?: Contender;
}

/** Runs the entrants in turn, `repeats` times over, so that a slow spell of the machine falls on them all. */
export async function race<Name extends string>(
  entrants: Record<Name, [run: Contender, input: string]>,
  { repeats, referee }: Rules,
): Promise<Record<Name, Medians>> {
  const all = Object.entries<[Contender, string]>(entrants).map(([name, [run, input]]) => ({
    name,
    run,
    input,
    runs: [] as Measurement[],
  }));
  const outputs = new Map<string, string>();
  for (let turn = 0; turn < repeats; turn++) {
    for (const { name, run, input, runs } of all) {
      const result = await run(input);
      if (!(result.recordsPerSecond > 0)) throw new Error(`${name} was too quick to measure: ${result.output}.`);
      const expected = outputs.get(input) ?? (referee ? await referee(input) : result).output;
      if (result.output !== expected) throw new Error(`${name} gave ${result.output}; another run gave ${expected}.`);
      outputs.set(input, expected);
      runs.push(result);
    }
  }
  return Object.fromEntries(all.map(({ name, runs }) => [name, mediansOf(runs)])) as Record<Name, Medians>;
}

function mediansOf(runs: Measurement[]): Medians {
  const rates = runs.map((run) => run.recordsPerSecond);
  return {
    recordsPerSecond: median(rates),
    cpuMicrosPerRecord: median(runs.map((run) => run.cpuMicrosPerRecord)),
    peakMiB: median(runs.map((run) => run.peakMiB)),
    rates,
  };
}
