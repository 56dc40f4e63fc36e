import { createHash } from "node:crypto";
import { type JsonObject, stringifyJson } from "../api/json.ts";
import type { Checked, Diagnostic, Path } from "../document/diagnostic.ts";
import type { AgentPlan } from "../document/plan.ts";
import { IMAGE_WORKER_COMMAND, type JobOutput, type JobSpec } from "../flink/job.ts";
import { MEBIBYTE } from "../flink/option-formats.ts";
import type { ConfigMapContents } from "../resource/checked-agent.ts";
import { type Cluster, MOUNTS, owned } from "./cluster.ts";
import { flinkConfigOf } from "./flink-config.ts";
import type { Role } from "./layers.ts";
import { canonical } from "./merge.ts";
import type { KubeObject } from "./rendered.ts";
import type { Size } from "./sizes.ts";

/** The API server's limit on a ConfigMap. */
const MAX_CONFIG_MAP_BYTES = MEBIBYTE;
/** Of a worker's memory. The rest is for Node itself and its buffers. */
const WORKER_HEAP_SHARE = 0.7;

/** To the console for `kubectl logs`, and to two small files for the web interface and for sidecars. */
const LOG_CONFIGURATION = `rootLogger.level = \${env:ROOT_LOG_LEVEL:-INFO}
rootLogger.appenderRef.console.ref = console
rootLogger.appenderRef.file.ref = file
appender.console.type = Console
appender.console.name = console
appender.console.layout.type = PatternLayout
appender.console.layout.pattern = %d{ISO8601} %-5p %c{1} - %m%n
appender.file.type = RollingFile
appender.file.name = file
appender.file.fileName = \${sys:log.file}
appender.file.filePattern = \${sys:log.file}.%i
appender.file.layout.type = PatternLayout
appender.file.layout.pattern = %d{ISO8601} %-5p %c{1} - %m%n
appender.file.policy.type = SizeBasedTriggeringPolicy
appender.file.policy.size = 20MB
appender.file.strategy.type = DefaultRolloverStrategy
appender.file.strategy.max = 1
`;

/** What the pods read. */
export interface Files {
  config: KubeObject;
  code?: KubeObject;
  /** The one that changes in place, so that scaling replaces no pod. */
  scale: KubeObject;
  /** The keys that the document refers to, by Secret. */
  secrets: Map<string, string[]>;
}

export function filesOf(cluster: Cluster, sizes: Record<Role, Size>): Checked<Files> {
  const { agent } = cluster;
  const code = codeOf(cluster);
  const secrets = secretsOf(agent.plan);
  const [node = "node", ...worker] = IMAGE_WORKER_COMMAND;
  const heap = Math.floor((sizes.taskmanager.workerMemory * WORKER_HEAP_SHARE) / MEBIBYTE);
  const job: JobSpec = {
    version: 1,
    name: cluster.id,
    namespace: cluster.namespace,
    flinkVersion: agent.spec.flinkVersion,
    // The schema lets through exactly one kind of each.
    input: agent.spec.input as JobSpec["input"],
    output: agent.spec.output as JobOutput,
    deadLetter: agent.spec.deadLetter as JobOutput | undefined,
    maxInFlight: agent.options["agent.max-in-flight"],
    workerCommand: [node, `--max-old-space-size=${heap}`, ...worker],
    worker: {
      plan: agent.plan,
      config: agent.config,
      codeDirs: [code && MOUNTS.code, agent.spec.code.path].filter((folder) => folder !== undefined),
      secretsDir: MOUNTS.secrets,
    },
  };
  const data = {
    "config.yaml": flinkConfigOf(cluster, sizes),
    "log4j-console.properties": LOG_CONFIGURATION,
    "job.json": jobText(job),
  };
  const diagnostics = [
    ...checkSize({ data }, ["spec", "document"], "Move long texts into files under spec.code.path."),
    ...checkSize(agent.code, ["spec", "code"], "Put the code in the image or on a volume, and set spec.code.path."),
  ];
  const scale = owned(cluster, "v1", "ConfigMap", "scale", { data: { parallelism: `${agent.spec.parallelism}` } });
  const files = { config: frozen(cluster, "config", { data }), code, scale, secrets };
  return { value: diagnostics.length ? undefined : files, diagnostics };
}

/** The plan keeps its order, which a model can see in a tool's parameters. The rest has none. */
function jobText({ worker: { plan, ...worker }, ...job }: JobSpec): string {
  const ordered = <T>(value: T): T => JSON.parse(canonical(value));
  return stringifyJson({ ...ordered(job), worker: { ...ordered(worker), plan } });
}

/** Named after its contents and never changed, so a pod that restarts finds the files that it first started with. */
function frozen(cluster: Cluster, purpose: string, contents: JsonObject): KubeObject {
  return owned(cluster, "v1", "ConfigMap", `${purpose}-${digest(canonical(contents))}`, {
    immutable: true,
    ...contents,
  });
}

export function digest(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 10);
}

function codeOf(cluster: Cluster): KubeObject | undefined {
  const contents = Object.entries(cluster.agent.code).filter(([, files]) => Object.keys(files ?? {}).length);
  return contents.length ? frozen(cluster, "code", Object.fromEntries(contents)) : undefined;
}

function secretsOf(plan: AgentPlan): Files["secrets"] {
  const settings = [
    ...plan.actions.map((action) => action.config),
    ...plan.tools.flatMap((tool) => (tool.kind === "remote_function" ? [tool.settings] : [])),
    ...[
      ...plan.chatModelConnections,
      ...plan.chatModelSetups,
      ...plan.embeddingModelConnections,
      ...plan.embeddingModelSetups,
      ...plan.vectorStores,
      ...plan.mcpServers,
    ].map((descriptor) => descriptor.settings),
  ];
  const secrets: Files["secrets"] = new Map();
  for (const part of settings.flatMap(({ references }) => references.flatMap(({ parts }) => parts))) {
    if (typeof part === "string" || !("secret" in part)) continue;
    secrets.set(part.secret, [...new Set(secrets.get(part.secret)).add(part.key)].sort());
  }
  return new Map([...secrets].sort(([a], [b]) => (a < b ? -1 : 1)));
}

function checkSize({ data = {}, binaryData = {} }: ConfigMapContents, path: Path, fix: string): Diagnostic[] {
  const sizes = [
    ...Object.values(data).map((file) => Buffer.byteLength(file)),
    ...Object.values(binaryData).map((file) => Buffer.byteLength(file, "base64")),
  ];
  const bytes = sizes.reduce((sum, size) => sum + size, 0);
  const cause = `This comes to ${bytes} bytes, and a ConfigMap holds ${MAX_CONFIG_MAP_BYTES}.`;
  return bytes > MAX_CONFIG_MAP_BYTES ? [{ severity: "error", code: "too-large", path, cause, fix }] : [];
}
