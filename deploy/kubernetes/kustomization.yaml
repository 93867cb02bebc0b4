# Needs the Secret thalweg-token and the PersistentVolumeClaim thalweg-data. See docs/reference/deploy.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - nats.yaml
  - workers.yaml
  - driver.yaml
configMapGenerator:
  - name: thalweg-nats
    files: [nats.conf]
images:
  - name: thalweg
    newName: thalweg # where you pushed the image
    newTag: 0.1.0
