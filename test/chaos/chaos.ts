import { execFile } from "node:child_process";
import { appendFileSync, cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { type Flink, startFlink } from "../support/flink/standalone.ts";
import { startKafka } from "../support/kafka/broker.ts";
import { startModelServer } from "../support/model-server.ts";
import { until } from "../support/processes.ts";
import { bridgeWithout, type Safeguard } from "./sabotage.ts";
import { judgeCalls, judgeResults } from "./verdict.ts";

export const FAULTS = ["worker", "taskmanager", "rescale", "jobmanager", "broker"] as const;
type Fault = (typeof FAULTS)[number];

export interface Plan {
  seed: number;
  records: number;
  keys: number;
  faults: Fault[];
  without?: Safeguard;
  /** An empty folder. */
  folder: string;
  report?: (line: string) => void;
}

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));
const linesIn = (file: string) => readFileSync(file, "utf8").split("\n").slice(0, -1);
const answerTo = (n: string) => String((Number(n) * 7919) % 1000);

export function seeded(seed: number) {
  let state = seed % 2147483647 || 1;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

/** Each input's memory when nothing goes wrong, from the embedded engine. */
async function withNoFaults(folder: string, inputs: string[]) {
  const model = await startModelServer(({ last }) => answerTo(last));
  const [input, output] = [join(folder, "calm.in"), join(folder, "calm.out")];
  writeFileSync(input, inputs.join("\n"));
  const args = ["run", join(folder, "agent.yaml"), "--key-by", "k", "--input", input, "--output", output];
  await promisify(execFile)(process.execPath, [here("../../dist/cli/main.js"), ...args], {
    env: { ...process.env, CHAOS_MODEL: `${model.url}/v1`, CHAOS_NOTES: join(folder, "calm.notes") },
  }).finally(model.close);
  return new Map(linesIn(output).map((line) => [JSON.parse(line).n as number, JSON.parse(line).memory as object]));
}

async function unreliableModel(random: () => number, notes: string) {
  const refused = { 429: 0, 500: 0, hang: 0 };
  const server = await startModelServer(async ({ last }, index) => {
    const roll = random();
    // The first three are certain, so that a short run meets each kind.
    const kind =
      index < 3 ? [429, 500, "hang"][index] : roll < 0.01 ? 429 : roll < 0.02 ? 500 : roll < 0.0205 && "hang";
    if (kind) refused[kind]++;
    if (kind === "hang") return new Promise<never>(() => {});
    if (kind) return { status: kind as number, headers: { "retry-after": "0" } };
    appendFileSync(notes, `call ${last}\n`);
    await sleep(20 + 100 * roll);
    return answerTo(last);
  });
  return { ...server, refused };
}

/** Where Flink's high availability would restart from. */
function newestCheckpoint(folder: string) {
  const root = join(folder, "checkpoints");
  const all = readdirSync(root).flatMap((job) => readdirSync(join(root, job)).map((name) => join(root, job, name)));
  const complete = all.filter((path) => /chk-\d+$/.test(path) && existsSync(join(path, "_metadata")));
  return complete.sort((a, b) => Number(a.split("-").at(-1)) - Number(b.split("-").at(-1))).at(-1);
}

/** Sends records from Kafka to Kafka through an agent, injures one part after another meanwhile, and counts the harm. */
export async function chaos({ seed, records, keys, faults, without, folder, report = () => {} }: Plan) {
  const random = seeded(seed);
  cpSync(here("agent"), folder, { recursive: true });
  const inputs = Array.from({ length: records }, (_, n) => ({ k: `k${Math.floor(random() * keys)}`, n }));
  // One last input for each key: once these are through, nothing earlier can still come.
  const closing = [...new Set(inputs.map(({ k }) => k))].map((k, index) => ({ k, n: records + index }));
  const expected = await withNoFaults(
    folder,
    [...inputs, ...closing].map((input) => JSON.stringify(input)),
  );

  const notes = join(folder, "notes");
  writeFileSync(notes, "");
  const model = await unreliableModel(random, notes);
  const kafka = await startKafka(join(folder, "kafka"));
  const topic = (name: string) => ({ kafka: { bootstrapServers: kafka.address, topic: name } });
  const produce = (some: typeof inputs) =>
    kafka.produce(
      "in",
      some.map((input) => [input.k, JSON.stringify(input)]),
    );
  const jar = without && bridgeWithout(without, folder);
  let parallelism = 2;
  const start = (restoreFrom?: string) =>
    startFlink({
      ...{ folder, jar, restoreFrom, document: readFileSync(join(folder, "agent.yaml"), "utf8") },
      job: { input: { keyBy: "k", ...topic("in") }, output: topic("out") },
      config: { "agent.max-in-flight": "30" },
      flink: { "parallelism.default": parallelism, "execution.checkpointing.interval": "2 s" },
      env: { CHAOS_MODEL: `${model.url}/v1`, CHAOS_NOTES: notes },
    });
  let flink: Flink | undefined;

  const injure: Record<Fault, (running: Flink) => unknown> = {
    worker: async (running) => {
      const workers = await until("a worker", () => running.workers().length > 0 && running.workers());
      process.kill(workers[Math.floor(random() * workers.length)] as number, "SIGKILL");
    },
    taskmanager: (running) => running.restartTaskManager(),
    broker: () => kafka.restart(),
    rescale: (running) => {
      parallelism = (parallelism % 3) + 1;
      return running.rescale(parallelism);
    },
    jobmanager: async (running) => {
      await running.stop();
      flink = await start(newestCheckpoint(folder));
    },
  };

  try {
    const slice = Math.ceil(records / faults.length);
    await produce(inputs.slice(0, 1));
    flink = await start();
    const results = kafka.follow("out");
    await flink.nextCheckpoint();
    for (const [index, fault] of faults.entries()) {
      const [from, to] = [Math.max(1, index * slice), (index + 1) * slice];
      await flink.running();
      const producing = produce(inputs.slice(from, to));
      const reached = () => linesIn(notes).filter((note) => note.startsWith("got ") && Number(note.slice(4)) >= from);
      const goal = (0.3 + 0.3 * random()) * (to - from);
      await until("the agent to be busy", () => reached().length >= goal);
      await producing;
      report(`fault ${index + 1} of ${faults.length}: ${fault}, with ${results.length} results committed`);
      await injure[fault](flink);
    }
    await produce(closing);
    await until(
      "each key's last result",
      () => results.filter(({ value }) => value.n >= records).length >= closing.length,
      600,
    );
    return { ...judgeResults(results, expected), ...judgeCalls(linesIn(notes)), modelFaults: model.refused };
  } finally {
    await flink?.stop();
    await kafka.stop();
    await model.close();
  }
}
