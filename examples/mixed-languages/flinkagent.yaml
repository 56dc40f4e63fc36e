apiVersion: flinkagent.dev/v1alpha1
kind: FlinkAgent
metadata:
  name: mixed-languages
spec:
  document: |
    agents:
      - name: payment_check
        description: Pays, reviews or refuses each payment, in three languages.
        actions:
          - { name: tidy, function: "intake:tidy", on: [input] }
          - { name: assess, function: "risk:assess", type: python, on: [payment_tidied] }
          - name: decide
            function: payments.Decisions:decide
            type: java
            on: [payment_assessed]
            config: { limit: 3 }
        tools:
          - { name: fee, function: "risk:fee", type: python }
          - name: isValidIban
            function: payments.Decisions:isValidIban
            type: java
            parameter_types: [java.lang.String]
  code:
    configMap: { name: mixed-languages-code }
  input:
    keyBy: payer
    files: { path: /payments/payments.jsonl, watch: true }
  podTemplate:
    spec:
      containers:
        - name: flink-main-container
          image: flink-agent-runtime:0.1.0-flink-2.2-python # built with PYTHON=true
          volumeMounts:
            - { name: payments, mountPath: /payments }
      volumes:
        - name: payments
          configMap: { name: mixed-languages-payments }
  flinkConfiguration:
    jobmanager.memory.process.size: 768m
    taskmanager.memory.process.size: 1536m
    taskmanager.memory.agent-worker.size: 640m # the worker and its two hosts
    kubernetes.jobmanager.cpu.amount: 0.25
    kubernetes.jobmanager.cpu.limit-factor: 8
    kubernetes.taskmanager.cpu.amount: 0.25
    kubernetes.taskmanager.cpu.limit-factor: 8
