apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../service]
nameSuffix: -publication
labels:
  - pairs: {app.kubernetes.io/component: publication}
    includeSelectors: true
