apiVersion: v1
kind: Service
metadata:
  name: thalweg-nats
spec:
  selector: { app: thalweg-nats }
  ports:
    - { name: nats, port: 4222 }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: thalweg-nats
spec:
  serviceName: thalweg-nats
  replicas: 1 # More would be separate servers, not a cluster.
  selector:
    matchLabels: { app: thalweg-nats }
  template:
    metadata:
      labels: { app: thalweg-nats }
    spec:
      # Every job waits while the server is away, so it keeps off spot nodes.
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
              - matchExpressions:
                  - { key: cloud.google.com/gke-spot, operator: NotIn, values: ['true'] }
                  - { key: cloud.google.com/gke-preemptible, operator: NotIn, values: ['true'] }
                  - { key: eks.amazonaws.com/capacityType, operator: NotIn, values: [SPOT] }
                  - { key: karpenter.sh/capacity-type, operator: NotIn, values: [spot] }
                  - { key: kubernetes.azure.com/scalesetpriority, operator: NotIn, values: [spot] }
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: nats
          image: nats:2.10
          args: [--config, /etc/nats/nats.conf, --store_dir, /data]
          env:
            - name: THALWEG_TOKEN
              valueFrom:
                secretKeyRef: { name: thalweg-token, key: token }
            - { name: QUOTED_TOKEN, value: '"$(THALWEG_TOKEN)"' }
          ports:
            - { name: nats, containerPort: 4222 }
          readinessProbe:
            tcpSocket: { port: nats }
            periodSeconds: 5
          resources:
            requests: { cpu: '1', memory: 2Gi }
            limits: { memory: 2Gi }
          volumeMounts:
            - { name: config, mountPath: /etc/nats }
            - { name: jetstream, mountPath: /data }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
      volumes:
        - name: config
          configMap: { name: thalweg-nats }
  volumeClaimTemplates:
    - metadata:
        name: jetstream
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 20Gi }
