apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../service]
nameSuffix: -settlement
labels:
  - pairs: {app.kubernetes.io/component: settlement}
    includeSelectors: true
