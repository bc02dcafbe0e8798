# For docker-compose.yml, from its inside network. Each process is scraped directly, not through the gateway.
global:
  scrape_interval: 15s
  evaluation_interval: 15s
rule_files: [alerts.yml]
scrape_configs:
  - job_name: ntem
    static_configs:
      - targets:
          - standing-data:8000
          - offer-intake:8000
          - dispatch-engine:8000
          - metering:8000
          - pricing:8000
          - capacity:8000
          - disputes:8000
          - settlement:8000
          - publication:8000
          - notifications:8000
