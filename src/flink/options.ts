import { isJsonObject, type Json, type JsonObject, stringifyJson } from "../api/json.ts";
import type { Diagnostic, Path } from "../document/diagnostic.ts";
import type { Format } from "./option-formats.ts";
import { below } from "./versions.ts";

const SCHEDULER = "jobmanager.adaptive-scheduler";

/** Flink 1.20 knows only the names on the left. */
const RENAMED_IN_2: Array<[string, string]> = [
  [`${SCHEDULER}.resource-wait-timeout`, `${SCHEDULER}.submission.resource-wait-timeout`],
  [`${SCHEDULER}.resource-stabilization-timeout`, `${SCHEDULER}.submission.resource-stabilization-timeout`],
  [`${SCHEDULER}.scaling-interval.min`, `${SCHEDULER}.executing.cooldown-after-rescaling`],
];

/** The earlier and the current name of each option that we read or set. */
export const OLD_SPELLINGS: ReadonlyMap<string, string> = new Map([
  ["state.checkpoints.dir", "execution.checkpointing.dir"],
  ["state.savepoints.dir", "execution.checkpointing.savepoint-dir"],
  ["state.checkpoints.num-retained", "execution.checkpointing.num-retained"],
  ["execution.checkpointing.unaligned", "execution.checkpointing.unaligned.enabled"],
  ["execution.savepoint.path", "execution.state-recovery.path"],
  ["execution.savepoint.ignore-unclaimed-state", "execution.state-recovery.ignore-unclaimed-state"],
  ["execution.savepoint-restore-mode", "execution.state-recovery.claim-mode"],
  ["high-availability", "high-availability.type"],
  ["state.backend", "state.backend.type"],
  ["state.backend.incremental", "execution.checkpointing.incremental"],
  ["restart-strategy", "restart-strategy.type"],
  ["env.java.opts", "env.java.opts.all"],
  ["kubernetes.container.image", "kubernetes.container.image.ref"],
  ["kubernetes.jobmanager.cpu", "kubernetes.jobmanager.cpu.amount"],
  ["kubernetes.taskmanager.cpu", "kubernetes.taskmanager.cpu.amount"],
  ...RENAMED_IN_2,
]);

/** The name under which this Flink reads an option. */
export function spellingFor(flinkVersion: string, name: string): string {
  const renamed = below(flinkVersion, "2.0") ? RENAMED_IN_2.find(([, current]) => current === name) : undefined;
  return renamed?.[0] ?? name;
}

/** What an agent's job runs with unless the user says otherwise, in a cluster or on a laptop. */
export const JOB_DEFAULTS: JsonObject = {
  "execution.checkpointing.interval": "10 s",
  // Barriers must overtake queued inputs, or a slow model would hold up every checkpoint.
  "execution.checkpointing.unaligned.enabled": true,
  // A savepoint restores only under the value that wrote it, so this number never changes. It has many divisors.
  "pipeline.max-parallelism": 720,
};

const MOST_OPTIONS = 1000;

/** An option as the user gave it. `name` is its current spelling. */
export interface Given<T = Json> {
  name: string;
  value: T;
  path: Path;
}

/** The user's Flink options, flat and under their current names. It collects what is wrong with those that are read. */
export class FlinkOptions {
  readonly #given = new Map<string, Given>();
  readonly #read = new Set<string>();
  readonly diagnostics: Diagnostic[] = [];

  constructor(configuration: JsonObject, path: Path) {
    const written = flatten(configuration, "", path);
    if (written.length > MOST_OPTIONS) {
      const cause = `There are ${written.length} options.`;
      this.diagnostics.push({ severity: "error", code: "too-large", path, cause, fix: `Set at most ${MOST_OPTIONS}.` });
      return;
    }
    for (const option of written.filter(({ name }) => !OLD_SPELLINGS.has(name))) this.#add(option);
    for (const option of written) {
      const name = OLD_SPELLINGS.get(option.name);
      if (name) this.#add({ ...option, name });
    }
  }

  all(): Given[] {
    return [...this.#given.values()];
  }

  unread(): Given[] {
    return this.all().filter(({ name }) => !this.#read.has(name));
  }

  /** The option's value, or undefined if it is absent or malformed. */
  get<T>(name: string, format: Format<T>): Given<T> | undefined {
    const option = this.#given.get(name);
    return option && this.#convert(option, format);
  }

  /** As `get`, followed by one value for each `name.key` entry if the format is a map. */
  getAll<T>(name: string, format: Format<T>): Array<Given<T>> {
    const entries = format.byEntry ? this.all().filter((option) => option.name.startsWith(`${name}.`)) : [];
    const parts = entries.map((entry) =>
      this.#convert({ ...entry, value: { [entry.name.slice(name.length + 1)]: entry.value } }, format),
    );
    return [this.get(name, format), ...parts].filter((part) => part !== undefined);
  }

  #convert<T>(option: Given, format: Format<T>): Given<T> | undefined {
    const value = format.read(option.value);
    if (value === undefined && !this.#read.has(option.name)) {
      this.diagnostics.push({
        severity: "error",
        code: "invalid-flink-option",
        path: option.path,
        cause: `The value of ${option.name} is not in a form that it takes.`,
        fix: `Write ${format.expected}.`,
      });
    }
    this.#read.add(option.name);
    return value === undefined ? undefined : { ...option, value };
  }

  #add(option: Given): void {
    const first = this.#given.get(option.name);
    if (!first) this.#given.set(option.name, option);
    else if (stringifyJson(first.value) !== stringifyJson(option.value)) {
      this.diagnostics.push({
        severity: "warning",
        code: "repeated-flink-option",
        path: option.path,
        cause: `${option.name} is also set under another spelling, which wins.`,
        fix: "Keep one of the two.",
      });
    }
  }
}

/** Sorted, so that the order in which a manifest lists its options changes nothing. */
function flatten(values: JsonObject, prefix: string, path: Path): Given[] {
  return Object.entries(values)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([key, value]) => {
      if (isJsonObject(value)) return flatten(value, `${prefix}${key}.`, [...path, key]);
      return value === null ? [] : [{ name: prefix + key, value, path: [...path, key] }];
    });
}
