// npm run bench -- [ROW…] [--repeats N]. Needs Linux; the Flink rows need Java, and the operator's the test cluster.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { parseArgs } from "node:util";
import {
  baseline,
  CLI,
  type Contender,
  embedded,
  here,
  inputOf,
  onFlink,
  plainFlinkJob,
  withModel,
} from "./contenders.ts";
import { type Measurement, median } from "./measure.ts";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { repeats: { type: "string", default: "3" } },
});
const repeats = Number(values.repeats);

const round = (value: number): string => value.toLocaleString("en", { maximumSignificantDigits: 3 });

/** Runs the entrants in turn, `repeats` times over, and prints their medians. On one input, all must agree. */
async function race<Name extends string>(
  entrants: Record<Name, [Contender, string]>,
): Promise<Record<Name, Measurement>> {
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
      const expected = outputs.get(input) ?? result.output;
      if (result.output !== expected) throw new Error(`${name} gave ${result.output}; another run gave ${expected}.`);
      outputs.set(input, expected);
      runs.push(result);
    }
  }
  const medians = all.map(({ name, runs, input }) => {
    const of = (figure: Exclude<keyof Measurement, "output">): number => median(runs.map((run) => run[figure]));
    const figures = {
      recordsPerSecond: of("recordsPerSecond"),
      cpuMicrosPerRecord: of("cpuMicrosPerRecord"),
      peakMiB: of("peakMiB"),
    };
    const each = runs.map((run) => round(run.recordsPerSecond)).join("; ");
    console.log(
      `  ${name}: ${round(figures.recordsPerSecond)} records/s (${each}), ${round(figures.cpuMicrosPerRecord)} µs CPU each, ${round(figures.peakMiB)} MiB`,
    );
    return [name, { ...figures, output: outputs.get(input) }];
  });
  return Object.fromEntries(medians);
}

function judge(what: string, value: number, bound: "at least" | "at most", target: number): void {
  const met = bound === "at least" ? value >= target : value <= target;
  console.log(`${met ? "met   " : "MISSED"} ${what}: ${round(value)} (${bound} ${target})`);
  if (!met) process.exitCode = 1;
}

const speedOf = (ours: Measurement, theirs: Measurement): number => ours.recordsPerSecond / theirs.recordsPerSecond;

const rows: Record<string, () => Promise<void>> = {
  async "count-flink"() {
    const [many, ours] = [inputOf(2_000_000, 1000), onFlink("count")];
    const { plain, agent, hot } = await race({
      plain: [plainFlinkJob(), many],
      agent: [ours, many],
      hot: [ours, inputOf(2_000_000, 1)],
    });
    judge("Count on Flink, against a plain job", speedOf(agent, plain), "at least", 0.17);
    judge("Count on Flink, one key against 1,000", speedOf(hot, agent), "at least", 0.5);
  },

  async "count-embedded"() {
    if (!existsSync(here("node_modules"))) execFileSync("npm", ["ci"], { cwd: here("."), stdio: "inherit" });
    // LangGraph would need most of an hour for the large input. It gets the start of it, and so do we, to compare.
    const [large, small] = [inputOf(1_000_000, 1000), inputOf(4000, 1000)];
    const { loop, agent, langgraph } = await race({
      loop: [baseline("count-loop"), large],
      agent: [embedded("count"), large],
      langgraph: [baseline("count-langgraph"), small],
    });
    if ((await embedded("count")(small)).output !== langgraph.output)
      throw new Error("LangGraph's output is not ours.");
    judge("Count embedded, against a bare loop", speedOf(agent, loop), "at least", 0.25);
    judge("Count embedded, against LangGraph", speedOf(agent, langgraph), "at least", 100);
  },

  "chat-1000": () =>
    withModel(async () => {
      const input = inputOf(40_000, 1000);
      // Room for each key's next input beside its running one.
      const inFlight = 1000;
      const results = await race({
        embedded: [embedded("chat", { journal: true, inFlight }), input],
        flink: [onFlink("chat", { inFlight }), input],
      });
      for (const [engine, { recordsPerSecond }] of Object.entries(results)) {
        judge(`Chat, 1,000 keys, ${engine}, against the limit`, recordsPerSecond / 1000, "at least", 0.9);
      }
    }),

  "chat-4000": () =>
    withModel(async () => {
      const input = inputOf(24_000, 4000);
      const { loop, agent } = await race({
        loop: [baseline("chat-loop"), input],
        agent: [embedded("chat", { inFlight: 4000 }), input],
      });
      judge("Chat, 4,000 keys, against a loop over the SDK", speedOf(agent, loop), "at least", 1.5);
    }),

  async growth() {
    const ours = embedded("count");
    const { usual, records, keys, moreKeys, mostKeys } = await race({
      usual: [ours, inputOf(200_000, 1000)],
      records: [ours, inputOf(2_000_000, 1000)],
      keys: [ours, inputOf(200_000, 10_000)],
      // Ten thousand keys weigh too little to show in a process's size.
      moreKeys: [ours, inputOf(500_000, 50_000)],
      mostKeys: [ours, inputOf(500_000, 500_000)],
    });
    judge("Time for ten times the records", 10 * speedOf(usual, records), "at most", 11);
    judge("Memory for ten times the records", records.peakMiB / usual.peakMiB, "at most", 1.25);
    judge("Time for ten times the keys", speedOf(usual, keys), "at most", 11);
    judge("Memory for 500,000 keys, against 50,000", mostKeys.peakMiB / moreKeys.peakMiB, "at most", 10);
  },

  async operator() {
    process.env.TEST_CLUSTER = "bench";
    const { settle } = await import("./operator.ts");
    const [few, many] = [await settle(100), await settle(1000)];
    for (const [count, { seconds, cpuMillisPerAgent, peakMiB }] of [
      [100, few],
      [1000, many],
    ] as const) {
      console.log(
        `  ${count} agents: ${round(seconds)} s, ${round(cpuMillisPerAgent)} ms CPU each, ${round(peakMiB)} MiB`,
      );
    }
    judge("Operator, time to settle 1,000 against 100", many.seconds / few.seconds, "at most", 12);
    judge("Operator, MiB with 1,000", many.peakMiB, "at most", 256);
    judge("Operator, writes once settled", many.laterWrites, "at most", 0);
  },

  async validate() {
    // Node reads that file at every start, which would flatter the ratio.
    const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
    const time = (...args: string[]): number => {
      const started = performance.now();
      execFileSync(process.execPath, args, { stdio: "ignore", env });
      return performance.now() - started;
    };
    const files = {
      document: here("workloads/count.yaml"),
      manifest: here("../examples/order-triage/flinkagent.yaml"),
    };
    for (const [kind, file] of Object.entries(files)) {
      const turns = Array.from({ length: 28 }, () => [time("-e", "0"), time(CLI, "validate", file)]).slice(7);
      const [bare = 0, ours = 0] = [0, 1].map((side) => median(turns.map((turn) => turn[side] as number)));
      console.log(`  node -e 0: ${round(bare)} ms; validate: ${round(ours)} ms`);
      judge(`validate on a ${kind}, against node -e 0`, ours / bare, "at most", 6);
    }
  },
};

const unknown = positionals.find((name) => !Object.hasOwn(rows, name));
if (unknown) throw new Error(`There is no row ${unknown}. There are: ${Object.keys(rows).join(", ")}.`);
console.log(`Node ${process.version} on ${availableParallelism()} cores of ${cpus()[0]?.model}; medians of ${repeats}`);
for (const name of positionals.length ? positionals : Object.keys(rows)) {
  console.log(`\n${name}`);
  await rows[name]?.();
}
