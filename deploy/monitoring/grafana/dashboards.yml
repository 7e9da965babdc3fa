apiVersion: 1
providers:
  - name: ircur
    type: file
    options:
      path: /etc/grafana/dashboards
