# With Compose 2: echo GRAFANA_PASSWORD=choose-one > .env && docker compose up -d
# All three use the host's network: multicast and broadcast do not cross Docker's bridge.
name: pixelbridge

services:
  bridge:
    network_mode: host
    restart: unless-stopped
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging:
      driver: local
    image: pixelbridge
    build:
      context: ../..
      dockerfile: deploy/Dockerfile
    read_only: true
    environment:
      - PIXELBRIDGE_TOKEN
      - PIXELBRIDGE_HEALTH
      - SSL_CERT_FILE
    ulimits:
      rtprio: 50
    volumes:
      - ./config:/etc/pixelbridge
      - state:/var/lib/pixelbridge

  prometheus:
    extends: {file: monitoring.yaml, service: prometheus}

  grafana:
    extends: {file: monitoring.yaml, service: grafana}

volumes:
  state:
  prometheus:
  grafana:
