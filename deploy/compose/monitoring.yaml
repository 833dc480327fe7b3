# Prometheus and Grafana, for compose.yaml, and for deploy/install-monitoring beside the service.
x-service: &service
  network_mode: host
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

services:
  prometheus:
    <<: *service
    image: prom/prometheus:v2.53.4
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.size=1GB
      - --web.listen-address=127.0.0.1:9090
    volumes:
      - ../prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    <<: *service
    image: grafana/grafana:11.6.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?put GRAFANA_PASSWORD in .env, for the admin user}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/dashboards/pixelbridge.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    volumes:
      - ../grafana/datasource.yaml:/etc/grafana/provisioning/datasources/pixelbridge.yaml:ro
      - ../grafana/provider.yaml:/etc/grafana/provisioning/dashboards/pixelbridge.yaml:ro
      - ../grafana/pixelbridge.json:/etc/dashboards/pixelbridge.json:ro
      - grafana:/var/lib/grafana

volumes:
  prometheus:
  grafana:
