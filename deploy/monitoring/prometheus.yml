global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: ircur
    authorization:
      credentials_file: /etc/prometheus/ircur-token
    static_configs:
      - targets: ["ircur:8460"]
