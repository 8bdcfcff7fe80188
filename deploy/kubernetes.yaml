# One worker detects and one stands by. Checkpoints are in Kafka, so the pods need no volume.
# Push the image of deploy/Dockerfile to your registry, name it below, set the brokers, and: kubectl apply -f kubernetes.yaml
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
          "StateTopic": "flowguard-state"
        }
      }
    }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: flowguard
spec:
  replicas: 2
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
          args: [run, --config, /etc/flowguard/appsettings.json]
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
            # Ask for more on a busy network: 100,000 flows a second take 0.8 GB.
            requests: { cpu: 500m, memory: 512Mi }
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
