apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - flinkagent.yaml
configMapGenerator:
  # Build the jar first: npm run build:java -- examples/mixed-languages/payments.jar examples/mixed-languages/java
  - { name: mixed-languages-code, files: [intake.ts, risk.py, payments.jar] }
  - { name: mixed-languages-payments, files: [payments.jsonl] }
generatorOptions:
  disableNameSuffixHash: true
