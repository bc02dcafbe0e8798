apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../service]
nameSuffix: -metering
labels:
  - pairs: {app.kubernetes.io/component: metering}
    includeSelectors: true
