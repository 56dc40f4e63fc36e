image:
  # Built from the Dockerfile's `operator` target.
  repository: flink-agent-operator
  # The chart's appVersion if empty.
  tag: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# One leads; the others wait to take over.
replicas: 2

# The namespaces in which agents may run. Empty means all of them, under a ClusterRole.
watchNamespaces: []

# For every agent of this installation. An agent's own settings win.
defaults:
  # Built from the Dockerfile's `runtime` target. {flinkVersion} stands for an agent's spec.flinkVersion.
  # If empty, flink-agent-runtime:<appVersion>-flink-{flinkVersion}.
  runtimeImage: ""
  # A pod template, as a map or as text: --set-file defaults.podTemplate=pod-template.yaml
  podTemplate: null

crds:
  # Install the FlinkAgent CRD and upgrade it with the release. Uninstalling never deletes it.
  install: true

serviceMonitor:
  # Needs the Prometheus Operator's CRDs.
  enabled: false
  labels: {}

logLevel: info

resources:
  requests:
    cpu: 50m
    memory: 128Mi
  limits:
    memory: 512Mi

podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ""
