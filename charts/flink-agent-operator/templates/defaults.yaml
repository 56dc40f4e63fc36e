{{- with include "podTemplate" . }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "metadata" $ | nindent 2 }}
binaryData:
  {{- /* As bytes, so that a file in any encoding arrives as it was saved. */}}
  pod-template.yaml: {{ b64enc . }}
{{- end }}
