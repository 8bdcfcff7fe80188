# Four workers share one network, in place of kubernetes.yaml. Give the flows topic at least as many partitions as there are
# workers, and choose Shards for the most workers that you will want: it cannot change without learning anew.
# Name your image and brokers below, and: kubectl apply -f kubernetes-sharded.yaml
apiVersion: v1
kind: ConfigMap
metadata:
  name: flowguard
data:
  appsettings.json: |
    {
      "FlowGuard": {
        "Detection": { "Suppress": [] },
        "Kafka": {
          "Brokers": "kafka:9092",
          "FlowsTopic": "flows",
          "AlertsTopic": "alerts",
          "StateTopic": "flowguard-state",
          "Shards": 4
        }
      }
    }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: flowguard
spec:
  replicas: 4
  # Every pod that comes or goes makes all of them checkpoint and load again, so replace them all at once.
  strategy: { type: Recreate }
  selector:
    matchLabels: { app: flowguard }
  template:
    metadata:
      labels: { app: flowguard }
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8642"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 90
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: flowguard
          image: flowguard:0.1.0
          args: [run, --sharded, --config, /etc/flowguard/appsettings.json]
          envFrom:
            # Keys such as FLOWGUARD__KAFKA__CLIENT__SASL_PASSWORD, and FLOWGUARD__SERVICE__HTTPTOKEN for all but the probes.
            - secretRef: { name: flowguard, optional: true }
          ports:
            - { name: http, containerPort: 8642 }
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            initialDelaySeconds: 30
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            timeoutSeconds: 5
          resources:
            requests: { cpu: "2", memory: 1Gi }
            limits: { memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: settings, mountPath: /etc/flowguard, readOnly: true }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: settings, configMap: { name: flowguard } }
        - { name: tmp, emptyDir: {} }
