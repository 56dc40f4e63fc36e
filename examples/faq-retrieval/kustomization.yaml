resources:
  - flinkagent.yaml
configMapGenerator:
  - name: faq-retrieval-code
    files: [faq.ts, faq.md]
generatorOptions:
  disableNameSuffixHash: true
