import { spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { clusterEnv, installCrd, Namespace } from "../test/support/cluster/index.ts";
import { provider } from "../test/support/cluster/provider.mjs";
import { freePort, until } from "../test/support/processes.ts";
import { CLI } from "./contenders.ts";
import { cpuMicros, peakMiB } from "./measure.ts";

export interface Settling {
  seconds: number;
  cpuMillisPerAgent: number;
  peakMiB: number;
  /** In the time that the settled operator was watched. */
  laterWrites: number;
}

const QUIET_MS = 30_000;

function agent(index: number): object {
  return {
    apiVersion: "flinkagent.dev/v1alpha1",
    kind: "FlinkAgent",
    metadata: { name: `agent-${index}` },
    spec: {
      document: "agents: [{name: a, namespace: code, actions: [{name: act, on: [input]}]}]",
      code: { files: { "code.ts": `export function act() {} // ${index}` } },
      input: { keyBy: "key", files: { path: "/tmp/in", watch: true } },
      progressDeadlineSeconds: 86_400,
      podTemplate: { spec: { nodeSelector: { pool: "nowhere" } } },
    },
  };
}

/** The time from the operator's start until each of `count` waiting agents says that its pods cannot be scheduled. */
export async function settle(count: number): Promise<Settling> {
  // A new cluster each time: the last run's objects would take minutes to go.
  await provider.down();
  await provider.up();
  await installCrd();
  const namespace = await Namespace.create("bench");
  await namespace.apply(
    Array.from({ length: count }, (_, index) => agent(index)),
    "--server-side",
  );

  const port = await freePort();
  const started = performance.now();
  const operator = spawn(process.execPath, [CLI, "operator", `--port=${port}`, "--log-level=error"], {
    stdio: "inherit",
    env: { ...process.env, ...clusterEnv },
  });
  const sum = async (pattern: RegExp): Promise<number> => {
    const lines = (await (await fetch(`http://127.0.0.1:${port}/metrics`)).text()).split("\n");
    return lines
      .filter((line) => pattern.test(line))
      .reduce((all, line) => all + (line.includes("agent_ready") ? 1 : Number(line.split(" ").at(-1))), 0);
  };
  const writes = (): Promise<number> => sum(/^\w+api_requests_total\{method="(?!GET)/);
  try {
    await until("the operator's port", () => sum(/^\w+_leader /));
    const settled = async (): Promise<boolean> =>
      (await sum(/^\w+agent_ready\{.*reason="\w*Unschedulable"/)) === count && (await sum(/^\w+queue_depth /)) === 0;
    await until("the agents to settle", () => sleep(900).then(settled), 1200);
    const seconds = (performance.now() - started) / 1000;
    const cpuMillisPerAgent = cpuMicros(operator.pid as number) / 1000 / count;
    // The pass that wrote the last status may still be writing its Event.
    await sleep(2000);
    const before = await writes();
    await sleep(QUIET_MS);
    return {
      seconds,
      cpuMillisPerAgent,
      peakMiB: peakMiB(operator.pid as number),
      laterWrites: (await writes()) - before,
    };
  } finally {
    operator.kill("SIGKILL");
    await once(operator, "exit");
    await provider.down();
  }
}
