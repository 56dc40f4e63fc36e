// What the chart gives with its default values, written without Helm so that generating needs Node alone.
// test/charts/chart.cluster.test.ts holds the two equal.
import { OPERATOR_LABELS } from "../../dist/render/rendered.js";

const NAME = "flink-agent-operator";
const NAMESPACE = "flink-agent-system";
const RBAC = "rbac.authorization.k8s.io";

export function installObjects(version, values, rules) {
  const labels = { ...OPERATOR_LABELS, "app.kubernetes.io/version": version };
  const metadata = { name: NAME, namespace: NAMESPACE, labels };
  const selector = { matchLabels: OPERATOR_LABELS };
  const pod = {
    serviceAccountName: NAME,
    securityContext: { runAsNonRoot: true, seccompProfile: { type: "RuntimeDefault" } },
    topologySpreadConstraints: [
      {
        topologyKey: "kubernetes.io/hostname",
        maxSkew: 1,
        whenUnsatisfiable: "ScheduleAnyway",
        labelSelector: selector,
      },
    ],
    containers: [container(version, values)],
  };
  return [
    { apiVersion: "v1", kind: "Namespace", metadata: { name: NAMESPACE } },
    { apiVersion: "v1", kind: "ServiceAccount", metadata },
    ...grant("Role", { ...metadata, name: `${NAME}-leader` }, rules.leader),
    ...grant("ClusterRole", { name: `${NAME}:${NAMESPACE}`, labels }, rules.agents),
    {
      apiVersion: "v1",
      kind: "Service",
      metadata,
      spec: { selector: OPERATOR_LABELS, ports: [{ name: "http", port: 8080 }] },
    },
    {
      apiVersion: "apps/v1",
      kind: "Deployment",
      metadata,
      spec: { replicas: values.replicas, selector, template: { metadata: { labels }, spec: pod } },
    },
  ];
}

function grant(kind, metadata, rules) {
  const roleRef = { apiGroup: RBAC, kind, name: metadata.name };
  const subjects = [{ kind: "ServiceAccount", name: NAME, namespace: NAMESPACE }];
  return [
    { apiVersion: `${RBAC}/v1`, kind, metadata, rules },
    { apiVersion: `${RBAC}/v1`, kind: `${kind}Binding`, metadata, roleRef, subjects },
  ];
}

function container(version, { image, logLevel, resources }) {
  const field = (name, fieldPath) => ({ name, valueFrom: { fieldRef: { fieldPath } } });
  const probe = (path, timing) => ({ httpGet: { path, port: "http" }, ...timing });
  return {
    name: "operator",
    image: `${image.repository}:${version}`,
    imagePullPolicy: image.pullPolicy,
    args: ["operator", "--leader-elect", "--host=0.0.0.0", "--port=8080", `--log-level=${logLevel}`],
    env: [field("POD_NAME", "metadata.name"), field("POD_NAMESPACE", "metadata.namespace")],
    ports: [{ name: "http", containerPort: 8080 }],
    startupProbe: probe("/readyz", { periodSeconds: 2, failureThreshold: 150 }),
    readinessProbe: probe("/readyz", { timeoutSeconds: 5 }),
    livenessProbe: probe("/healthz", { timeoutSeconds: 5, failureThreshold: 6 }),
    resources,
    securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: ["ALL"] } },
    terminationMessagePolicy: "FallbackToLogsOnError",
  };
}
