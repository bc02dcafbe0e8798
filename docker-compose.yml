# The services apart, on one machine: the market at http://localhost:8000, traces at :16686.
# It is for trying it out: one broker, one database user and no TLS. docs/production.md says what
# production needs. To start it, and get the operator's first token:
#
#   echo "POSTGRES_PASSWORD=$(openssl rand -hex 24)" > .env
#   docker compose build && docker compose up --detach
#   docker compose exec standing-data ntem token issue operations --role market_operator
name: ntem

x-ntem: &ntem
  image: ntem-platform:local
  pull_policy: never
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  networks: [inside]
  environment:
    NTEM_KAFKA_BROKERS: kafka:9092
    NTEM_KAFKA_REPLICAS: "1"
    NTEM_DATABASE_URL: postgresql://ntem:${POSTGRES_PASSWORD:?set it to a new secret}@postgres/ntem_{service}
    NTEM_KEYS: /data/keys
    NTEM_LOGGING: json
    OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: http://traces:4318/v1/traces
    FORWARDED_ALLOW_IPS: "*" # Only the gateway can reach them.

x-service: &service
  <<: *ntem
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    prepare: {condition: service_completed_successfully}
    postgres: {condition: service_healthy}
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
    interval: 10s
    start_period: 2m

services:
  prepare:
    <<: *ntem
    build: .
    pull_policy: build
    command: [log, prepare]
    depends_on:
      kafka: {condition: service_healthy}

  standing-data:
    <<: *service
    command: [serve, standing-data, --host, 0.0.0.0]
  offer-intake:
    <<: *service
    command: [serve, offer-intake, --host, 0.0.0.0]
  dispatch-engine:
    <<: *service
    command: [serve, dispatch-engine, --host, 0.0.0.0]
  metering:
    <<: *service
    command: [serve, metering, --host, 0.0.0.0]
  pricing:
    <<: *service
    command: [serve, pricing, --host, 0.0.0.0]
  capacity:
    <<: *service
    command: [serve, capacity, --host, 0.0.0.0]
  disputes:
    <<: *service
    command: [serve, disputes, --host, 0.0.0.0]
    volumes: ["keys:/data"]
  settlement:
    <<: *service
    command: [serve, settlement, --host, 0.0.0.0]
  publication:
    <<: *service
    command: [serve, publication, --host, 0.0.0.0]
  notifications: # To send mail, it needs the edge network too, and its NTEM_MAIL_ settings.
    <<: *service
    command: [serve, notifications, --host, 0.0.0.0]

  gateway:
    image: nginxinc/nginx-unprivileged:1.28-alpine
    restart: unless-stopped
    volumes:
      - ./deploy/gateway/gateway.conf:/etc/nginx/conf.d/default.conf:ro
      - ./deploy/gateway/compose.conf:/etc/nginx/conf.d/compose.conf:ro
    ports: ["127.0.0.1:8000:8080"]
    networks: [inside, edge]
    depends_on:
      standing-data: {condition: service_healthy}
      offer-intake: {condition: service_healthy}
      dispatch-engine: {condition: service_healthy}
      metering: {condition: service_healthy}
      pricing: {condition: service_healthy}
      capacity: {condition: service_healthy}
      disputes: {condition: service_healthy}
      settlement: {condition: service_healthy}
      publication: {condition: service_healthy}
      notifications: {condition: service_healthy}

  kafka:
    image: apache/kafka:4.2.0
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["log:/var/lib/kafka/data"]
    networks: [inside]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:9092", --list]
      interval: 30s
      timeout: 20s
      start_period: 2m

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: ntem
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to a new secret}
    volumes: ["databases:/var/lib/postgresql/data"]
    networks: [inside]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, ntem]
      interval: 5s

  traces:
    image: jaegertracing/jaeger:2.10.0
    restart: unless-stopped
    ports: ["127.0.0.1:16686:16686"]
    networks: [inside, edge]

networks:
  inside: {internal: true}
  edge: {}

volumes:
  log: {}
  databases: {}
  keys: {}
