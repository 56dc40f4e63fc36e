resources:
  - flinkagent.yaml
configMapGenerator:
  - name: review-analysis-code
    files: [reviews.ts]
generatorOptions:
  disableNameSuffixHash: true
