import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import type { Agent } from "./world.ts";

const PREFIX = "flink_agent_operator_";

export interface Gauges {
  leading(): boolean;
  queueDepth(): number;
  agents(): Iterable<Agent>;
}

export class Metrics {
  readonly registry = new Registry();
  readonly reconciles = new Histogram({
    name: `${PREFIX}reconcile_seconds`,
    help: "How long a pass over one agent took.",
    labelNames: ["result"],
    buckets: [0.005, 0.025, 0.1, 0.5, 2.5, 10, 30],
    registers: [this.registry],
  });
  readonly requests = this.#counter("api_requests_total", "Answers from the API server.", ["method", "code"]);
  readonly watchErrors = this.#counter("watch_errors_total", "Lists and watches that failed or went silent.", ["kind"]);
  readonly leaseErrors = this.#counter("lease_errors_total", "Failed attempts to read or renew the Lease.", []);
  readonly events = this.#counter("events_total", "Events about agents.", ["type", "reason"]);

  constructor({ leading, queueDepth, agents }: Gauges) {
    collectDefaultMetrics({ register: this.registry });
    this.#gauge("leader", "1 if this process is the one that acts.", [], (gauge) => gauge.set(Number(leading())));
    this.#gauge("queue_depth", "Agents that are waiting for a pass.", [], (gauge) => gauge.set(queueDepth()));
    // Prometheus gives `namespace` to the scraped pod. A standby is silent, so that sums count each agent once.
    const labels = ["agent_namespace", "agent", "phase", "reason"];
    this.#gauge("agent_ready", "1 if the agent is Ready, else 0.", labels, (gauge) => {
      gauge.reset();
      for (const { metadata, status } of leading() ? agents() : []) {
        const ready = status?.conditions?.find(({ type }) => type === "Ready");
        const values = [metadata.namespace, metadata.name, status?.phase ?? "Pending", ready?.reason ?? ""];
        gauge.labels(...values).set(Number(ready?.status === "True"));
      }
    });
  }

  #counter(name: string, help: string, labelNames: string[]): Counter {
    return new Counter({ name: PREFIX + name, help, labelNames, registers: [this.registry] });
  }

  #gauge(name: string, help: string, labelNames: string[], collect: (gauge: Gauge) => void): void {
    const gauge: Gauge = new Gauge({
      name: PREFIX + name,
      help,
      labelNames,
      registers: [this.registry],
      collect: () => collect(gauge),
    });
  }
}
