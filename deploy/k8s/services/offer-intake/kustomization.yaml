apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../service]
nameSuffix: -offer-intake
labels:
  - pairs: {app.kubernetes.io/component: offer-intake}
    includeSelectors: true
