# Written by `npm run generate`.
apiVersion: v2
name: flink-agent-operator
description: Runs LLM agents on event streams, each in an Apache Flink cluster of its own
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.25.0-0"
