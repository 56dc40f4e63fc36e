apiVersion: flinkagent.dev/v1alpha1
kind: FlinkAgent
metadata:
  name: order-triage
spec:
  document: |
    agents:
      - name: order_triage
        description: Ships, reviews or holds each order, going by the customer's earlier ones.
        namespace: triage # triage.ts
        actions:
          - name: assessOrder
            on: [input]
            config: { spike: 4 }
          - name: routeOrder
            on: [order_assessed]
        tools:
          - name: quoteShipping
  code:
    configMap: { name: order-triage-code }
  input:
    keyBy: customer
    files: { path: /data/orders, watch: true }
  output:
    files: { path: /data/decisions }
  deadLetter:
    files: { path: /data/rejected }
  state:
    volumeClaim: order-triage-state
  podTemplateFrom:
    configMapKeyRef: { name: order-triage-pods, key: pod-template.yaml }
  flinkConfiguration:
    jobmanager.memory.process.size: 768m
    taskmanager.memory.process.size: 1536m
    kubernetes.jobmanager.cpu.amount: 0.25
    kubernetes.jobmanager.cpu.limit-factor: 8
    kubernetes.taskmanager.cpu.amount: 0.25
    kubernetes.taskmanager.cpu.limit-factor: 8
