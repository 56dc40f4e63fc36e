{{- $rules := .Files.Get "files/permissions.yaml" | fromYaml -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "metadata" . | nindent 2 }}
{{- include "grant" (dict "root" . "name" "flink-agent-operator-leader" "namespace" .Release.Namespace "rules" $rules.leader) }}
{{- range .Values.watchNamespaces | default (list "") }}
{{- include "grant" (dict "root" $ "name" (print "flink-agent-operator:" $.Release.Namespace) "namespace" . "rules" $rules.agents) }}
{{- end }}
