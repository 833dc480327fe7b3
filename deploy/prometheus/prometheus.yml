global:
  scrape_interval: 5s
  evaluation_interval: 5s
rule_files: [alerts.yml]
scrape_configs:
  - job_name: pixelbridge
    static_configs:
      - targets: ["127.0.0.1:8480"]  # add other nodes here; the dashboard links to these addresses
    # With http.private:
    # authorization: {credentials_file: token}
