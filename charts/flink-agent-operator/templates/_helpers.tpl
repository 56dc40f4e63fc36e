{{/* Names are fixed, because a namespace holds one lease and so one installation. */}}
{{- define "selector" -}}
app.kubernetes.io/name: flink-agent-operator
{{- end }}

{{- define "labels" -}}
{{ include "selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
{{- end }}

{{- define "metadata" -}}
name: flink-agent-operator
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "labels" . | nindent 2 }}
{{- end }}

{{/* The user's text, which is never run as a template. */}}
{{- define "podTemplate" -}}
{{- with .Values.defaults.podTemplate }}{{ if kindIs "string" . }}{{ . }}{{ else }}{{ toJson . }}{{ end }}{{ end }}
{{- end }}

{{/* Not empty if the cluster has the CRD from somewhere other than this release. */}}
{{- define "foreignCrd" -}}
{{- with lookup "apiextensions.k8s.io/v1" "CustomResourceDefinition" "" "flinkagents.flinkagent.dev" }}
  {{- $notes := .metadata.annotations | default dict }}
  {{- if or (ne (get $notes "meta.helm.sh/release-name") $.Release.Name) (ne (get $notes "meta.helm.sh/release-namespace") $.Release.Namespace) }}yes{{ end }}
{{- end }}
{{- end }}

{{/* A Role, or without a namespace a ClusterRole, bound to the operator's service account. */}}
{{- define "grant" -}}
{{- $kind := ternary "ClusterRole" "Role" (empty .namespace) }}
{{- range $object := list $kind (print $kind "Binding") }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $object }}
metadata:
  name: {{ $.name | quote }}
  {{- with $.namespace }}
  namespace: {{ . | quote }}
  {{- end }}
  labels:
    {{- include "labels" $.root | nindent 4 }}
{{- if eq $object $kind }}
rules:
  {{- toYaml $.rules | nindent 2 }}
{{- else }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ $kind }}
  name: {{ $.name | quote }}
subjects:
  - kind: ServiceAccount
    name: flink-agent-operator
    namespace: {{ $.root.Release.Namespace | quote }}
{{- end }}
{{- end }}
{{- end }}
