apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../service]
nameSuffix: -pricing
labels:
  - pairs: {app.kubernetes.io/component: pricing}
    includeSelectors: true
