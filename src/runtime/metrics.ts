import type { Metrics } from "../api/context.ts";
import type { MetricSample } from "./contract.ts";

export class MetricRegistry implements Metrics {
  readonly #samples = new Map<string, MetricSample>();

  counter(name: string, label?: MetricSample["label"]): { inc(amount?: number): void } {
    const sample = this.#sample(name, label);
    return {
      inc(amount = 1): void {
        sample.value += amount;
      },
    };
  }

  gauge(name: string): { set(value: number): void } {
    const sample = this.#sample(name);
    return {
      set(value): void {
        sample.value = value;
      },
    };
  }

  samples(): MetricSample[] {
    return [...this.#samples.values()];
  }

  #sample(name: string, label?: MetricSample["label"]): MetricSample {
    const id = label ? JSON.stringify([name, ...label]) : name;
    const sample = this.#samples.get(id) ?? { name, label, value: 0 };
    this.#samples.set(id, sample);
    return sample;
  }
}
