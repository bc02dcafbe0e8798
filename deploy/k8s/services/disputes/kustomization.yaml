apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../service]
nameSuffix: -disputes
labels:
  - pairs: {app.kubernetes.io/component: disputes}
    includeSelectors: true
patches:
  - patch: |
      apiVersion: apps/v1
      kind: Deployment
      metadata: {name: ntem}
      spec:
        template:
          spec:
            containers:
              - name: ntem
                env: [{name: NTEM_KEYS, value: /etc/ntem/keys}]
                volumeMounts: [{name: keys, mountPath: /etc/ntem/keys, readOnly: true}]
            volumes:
              - name: keys
                secret: {secretName: ntem-signing-key, defaultMode: 0440}
