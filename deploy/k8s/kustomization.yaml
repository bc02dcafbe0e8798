# Kafka, PostgreSQL, the ingress controller and the secrets are yours: see docs/production.md.
# Apply it again after changing a setting or the image.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: ntem
resources:
  - namespace.yaml
  - network-policy.yaml
  - ingress.yaml
  - prepare.yaml
  - ../gateway
  - services/standing-data
  - services/offer-intake
  - services/dispatch-engine
  - services/metering
  - services/pricing
  - services/capacity
  - services/disputes
  - services/settlement
  - services/publication
  - services/notifications
images:
  - {name: ntem, newName: registry.example/ntem, newTag: 0.2.0}
configMapGenerator:
  - name: ntem-settings
    literals:
      - NTEM_KAFKA_BROKERS=kafka-0.kafka.svc:9093,kafka-1.kafka.svc:9093,kafka-2.kafka.svc:9093
      - NTEM_KAFKA_REPLICAS=3
      - NTEM_KAFKA_PREFIX=ntem
      - NTEM_KAFKA_TLS=true
      - NTEM_KAFKA_CA_FILE=/etc/ntem/kafka/ca.crt
      - PGSSLROOTCERT=/etc/ntem/postgres/ca.crt
      - NTEM_LOGGING=json
      - OTEL_EXPORTER_OTLP_ENDPOINT=
      - FORWARDED_ALLOW_IPS=10.0.0.0/8,100.64.0.0/10,172.16.0.0/12,192.168.0.0/16,fc00::/7
