apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../service]
nameSuffix: -standing-data
labels:
  - pairs: {app.kubernetes.io/component: standing-data}
    includeSelectors: true
