resources:
  - flinkagent.yaml
configMapGenerator:
  - name: "my-agent-code"
    files: [agent.ts]
generatorOptions:
  disableNameSuffixHash: true
