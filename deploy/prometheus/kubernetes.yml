# For a Prometheus inside the cluster, whose service account may list and watch pods.
global:
  scrape_interval: 5s
  evaluation_interval: 5s
rule_files: [alerts.yml]
scrape_configs:
  - job_name: pixelbridge
    kubernetes_sd_configs:
      - role: pod
        namespaces: {names: [pixelbridge]}
    relabel_configs:
      - source_labels: [__meta_kubernetes_pod_label_app_kubernetes_io_name, __meta_kubernetes_pod_container_port_name]
        regex: pixelbridge;http
        action: keep
      - source_labels: [__meta_kubernetes_pod_node_name]
        target_label: instance
