apiVersion: apps/v1
kind: Deployment
metadata:
  name: thalweg-worker
spec:
  replicas: 4
  selector:
    matchLabels: { app: thalweg-worker }
  template:
    metadata:
      labels: { app: thalweg-worker }
    spec:
      # A spot node of GKE, EKS, Karpenter or AKS. Any one term will do.
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
              - matchExpressions: [{ key: cloud.google.com/gke-spot, operator: In, values: ['true'] }]
              - matchExpressions: [{ key: cloud.google.com/gke-preemptible, operator: In, values: ['true'] }]
              - matchExpressions: [{ key: eks.amazonaws.com/capacityType, operator: In, values: [SPOT] }]
              - matchExpressions: [{ key: karpenter.sh/capacity-type, operator: In, values: [spot] }]
              - matchExpressions:
                  [{ key: kubernetes.azure.com/scalesetpriority, operator: In, values: [spot] }]
      # For pools that are tainted with the key of their label. Add any taint of your own.
      tolerations:
        - { key: cloud.google.com/gke-spot, operator: Exists, effect: NoSchedule }
        - { key: cloud.google.com/gke-preemptible, operator: Exists, effect: NoSchedule }
        - { key: eks.amazonaws.com/capacityType, operator: Exists, effect: NoSchedule }
        - { key: karpenter.sh/capacity-type, operator: Exists, effect: NoSchedule }
        - { key: kubernetes.azure.com/scalesetpriority, operator: Exists, effect: NoSchedule }
      terminationGracePeriodSeconds: 30 # A handover takes up to 25 s.
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: worker
          image: thalweg
          args: [worker]
          env:
            - { name: THALWEG_SERVER, value: 'thalweg-nats:4222' }
            - name: THALWEG_TOKEN
              valueFrom:
                secretKeyRef: { name: thalweg-token, key: token }
            # The default could be every core of the node.
            - name: THALWEG_THREADS
              valueFrom:
                resourceFieldRef: { resource: requests.cpu }
            - { name: THALWEG_HEALTH, value: '0.0.0.0:8080' }
            - { name: THALWEG_LISTEN, value: '0.0.0.0:7422' }
            - { name: TMPDIR, value: /scratch }
          ports:
            - { name: health, containerPort: 8080 }
            - { name: links, containerPort: 7422 }
          livenessProbe:
            httpGet: { path: /healthz, port: health }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: health }
            timeoutSeconds: 5
          # Values may take 60% of the memory limit, and the rest of them spill to TMPDIR.
          resources:
            requests: { cpu: '2', memory: 4Gi, ephemeral-storage: 10Gi }
            limits: { memory: 4Gi }
          volumeMounts:
            - { name: scratch, mountPath: /scratch }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
      volumes:
        - name: scratch
          emptyDir: {} # On the node's disk. With `medium: Memory`, spilling would free nothing.
