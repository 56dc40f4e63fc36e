# For the JobManager and the TaskManagers alike. The operator fills in the rest of flink-main-container.
apiVersion: v1
kind: Pod
spec:
  initContainers:
    # Stands in for whatever delivers your records. Flink skips a name that starts with a dot, so it never reads half a file.
    - name: fetch-orders
      image: busybox:stable
      command:
        - sh
        - -ec
        - |
          mkdir -p /data/orders
          cd /data/orders
          [ -e orders.jsonl ] || { cp /sample/orders.jsonl ".$HOSTNAME" && mv ".$HOSTNAME" orders.jsonl; }
      volumeMounts:
        - { name: data, mountPath: /data }
        - { name: sample, mountPath: /sample }
      securityContext: &restricted
        runAsNonRoot: true
        runAsUser: 9999
        allowPrivilegeEscalation: false
        capabilities: { drop: [ALL] }
  containers:
    - name: flink-main-container
      volumeMounts:
        - { name: data, mountPath: /data }
    # Prints each file of decisions once Flink has committed it: kubectl logs deployment/order-triage -c decisions
    - name: decisions
      image: busybox:stable
      command:
        - sh
        - -c
        - |
          trap exit TERM
          while sleep 1; do
            for file in /data/decisions/part-*; do
              case " $printed " in *" $file "*) continue ;; esac
              [ -f "$file" ] && cat "$file" && printed="$printed $file"
            done
          done
      volumeMounts:
        - { name: data, mountPath: /data, readOnly: true }
      securityContext: *restricted
  volumes:
    - name: data
      persistentVolumeClaim: { claimName: order-triage-data }
    - name: sample
      configMap: { name: order-triage-orders }
