import fc from "fast-check";
import { MAIN } from "./agents.ts";

// Names are few and include Flink's own, so that layers often clash.
const pick = fc.constantFrom;
const some = <T>(item: fc.Arbitrary<T>) => fc.array(item, { maxLength: 4 });
const optional = (
  fields: Record<string, fc.Arbitrary<unknown>>,
  required: Record<string, fc.Arbitrary<unknown>> = {},
) => fc.record({ ...required, ...fields }, { requiredKeys: Object.keys(required), noNullPrototype: true });

const VOLUMES = ["a", "b", "flink-config-volume", "flink-agent-tmp"];
const textMap = fc.dictionary(pick("a", "b", "app", "component"), pick("x", "on", "1"), { noNullPrototype: true });

const containerFields = {
  env: some(optional({}, { name: pick("A", "B", "_POD_IP_ADDRESS"), value: pick("1", "2") })),
  ports: some(optional({ name: pick("web", "rest", "taskmanager-rpc") }, { containerPort: pick(80, 81, 6122, 8081) })),
  volumeMounts: some(optional({}, { name: pick(...VOLUMES), mountPath: pick("/a", "/b", "/tmp", "/opt/flink/conf") })),
};

const main = optional(
  {
    ...containerFields,
    image: pick("mine"),
    readinessProbe: pick({ periodSeconds: 3 }, { httpGet: { port: 80 } }),
    resources: optional({
      requests: optional({ cpu: pick("100m", 1), memory: pick("1G", "1Gi") }),
      limits: optional({ cpu: pick("500m", 2), memory: pick("900Mi", "2Gi") }),
    }),
  },
  { name: pick(MAIN) },
);

const other = (...names: string[]) => optional(containerFields, { name: pick(...names), image: pick("busybox") });

const template = optional(
  { metadata: optional({ name: pick("mine"), labels: textMap, annotations: textMap }) },
  {
    spec: optional(
      {
        containers: some(fc.oneof(main, other("one", "two"))),
        initContainers: some(other("first", "second")),
        imagePullSecrets: some(optional({}, { name: pick("a", "b") })),
        tolerations: some(optional({}, { key: pick("a", "b"), operator: pick("Exists") })),
        restartPolicy: pick("Always", "OnFailure"),
      },
      {
        volumes: fc
          .shuffledSubarray([...VOLUMES, "a"], { minLength: 5 })
          .map((names) => names.map((name) => ({ name, emptyDir: {} }))),
      },
    ),
  },
);

/** Valid specs, whose templates and options get in each other's way. */
export const specs = optional({
  flinkVersion: pick("1.20", "2.2", "2.3"),
  parallelism: pick(1, 3),
  state: pick({ volumeClaim: "state" }, { uri: "s3://bucket" }),
  code: pick({ files: { "echo.ts": "" } }),
  podTemplate: template,
  jobManager: optional({ podTemplate: template }),
  taskManager: optional({ podTemplate: template }),
  flinkConfiguration: optional({
    "kubernetes.container.image.pull-secrets": pick("a;c"),
    "kubernetes.taskmanager.tolerations": pick("key:a,operator:Exists"),
    "kubernetes.jobmanager.labels": textMap,
    "kubernetes.secrets": pick("a.b:/a"),
    "containerized.master.env.A": pick(3),
    "taskmanager.memory.process.size": pick("1g", "3g"),
    "kubernetes.jobmanager.cpu": pick(0.3, 4),
    "kubernetes.taskmanager.memory.limit-factor": pick(1.5),
  }),
}) as fc.Arbitrary<any>;
