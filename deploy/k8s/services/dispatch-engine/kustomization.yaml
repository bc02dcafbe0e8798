apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../service]
nameSuffix: -dispatch-engine
labels:
  - pairs: {app.kubernetes.io/component: dispatch-engine}
    includeSelectors: true
