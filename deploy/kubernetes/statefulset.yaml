apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: ircur
spec:
  replicas: 3  # change it here and apply; `kubectl scale` would not tell the pods
  serviceName: ircur
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: ircur
  template:
    metadata:
      labels:
        app.kubernetes.io/name: ircur
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 10
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: ircur
          image: ircur-stream
          command: [ircur, serve, /etc/ircur/ircur.toml, --shard, $(SHARD)/$(SHARDS)]
          env:
            - name: SHARD
              valueFrom:
                fieldRef:
                  fieldPath: metadata.labels['apps.kubernetes.io/pod-index']
            - name: SHARDS
              value: "set by kustomization.yaml"
          ports:
            - {name: masks, containerPort: 5556}
            - {name: http, containerPort: 8460}
          # /healthz ignores the cameras, so an offline one holds up no rollout.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          # For 25 cameras of 640×360 at 10 frames a second, by the sizing table in docs/deployment.md.
          # A CPU limit would throttle bursts, and so add delay.
          resources:
            requests: {cpu: "2", memory: 1600Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: configuration, mountPath: /etc/ircur, readOnly: true}
            - {name: secrets, mountPath: /run/secrets/ircur, readOnly: true}
            - {name: state, mountPath: /var/lib/ircur}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: configuration
          configMap: {name: ircur}
        - name: secrets
          secret: {secretName: ircur, defaultMode: 288}  # 0440
        - name: tmp
          emptyDir: {sizeLimit: 16Mi}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 1Gi}
