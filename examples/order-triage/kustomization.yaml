apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - volumes.yaml
  - flinkagent.yaml
configMapGenerator:
  - { name: order-triage-code, files: [triage.ts] }
  - { name: order-triage-pods, files: [pod-template.yaml] }
  - { name: order-triage-orders, files: [orders.jsonl] }
generatorOptions:
  # The operator watches the ConfigMaps that an agent refers to, so their names can stay the same.
  disableNameSuffixHash: true
