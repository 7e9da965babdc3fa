apiVersion: v1
kind: Namespace
metadata:
  name: ircur
  labels:
    pod-security.kubernetes.io/enforce: restricted
