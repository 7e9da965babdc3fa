apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: ircur
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: ircur
  podMetricsEndpoints:
    - port: http
      interval: 15s
      authorization:
        credentials: {name: ircur, key: token}
