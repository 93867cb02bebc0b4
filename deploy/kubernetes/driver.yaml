apiVersion: batch/v1
kind: Job
metadata:
  name: thalweg-train
spec:
  # Each new pod continues from the last checkpoint.
  backoffLimit: 6
  podFailurePolicy:
    rules:
      - action: Ignore # evicted or preempted
        onPodConditions: [{ type: DisruptionTarget, status: 'True' }]
      - action: Ignore # stopped by a signal
        onExitCodes: { containerName: driver, operator: In, values: [75] }
      - action: FailJob # bad input
        onExitCodes: { containerName: driver, operator: In, values: [2] }
  template:
    metadata:
      labels: { app: thalweg-driver }
    spec:
      restartPolicy: Never
      terminationGracePeriodSeconds: 60 # Time for a last checkpoint.
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: driver
          image: thalweg
          args: [train, /data/train.svm, -o, /data/train.model, --store, 'jetstream:train', --resume]
          env:
            - { name: THALWEG_SERVER, value: 'thalweg-nats:4222' }
            - name: THALWEG_TOKEN
              valueFrom:
                secretKeyRef: { name: thalweg-token, key: token }
            - { name: TMPDIR, value: /scratch }
          resources:
            requests: { cpu: '1', memory: 2Gi }
            limits: { memory: 2Gi }
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: scratch, mountPath: /scratch }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
      volumes:
        - name: data
          persistentVolumeClaim: { claimName: thalweg-data }
        - name: scratch
          emptyDir: {}
