apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../service]
nameSuffix: -notifications
labels:
  - pairs: {app.kubernetes.io/component: notifications}
    includeSelectors: true
