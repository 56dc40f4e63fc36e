{{- /* Here and not under crds/, which Helm never upgrades. */}}
{{- if .Values.crds.install }}
{{- if not (include "foreignCrd" .) }}
{{- $crd := .Files.Get "files/crd.yaml" | fromYaml }}
{{- /* Deleting the CRD would delete every agent. */}}
{{- $_ := set $crd.metadata "annotations" (dict "helm.sh/resource-policy" "keep") }}
{{- toYaml $crd }}
{{- end }}
{{- end }}
