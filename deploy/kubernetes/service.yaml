# Headless, so that shard I is ircur-I.ircur.ircur.svc.
apiVersion: v1
kind: Service
metadata:
  name: ircur
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: ircur
  ports:
    - {name: masks, port: 5556}
    - {name: http, port: 8460}
