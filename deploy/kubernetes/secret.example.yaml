# Fill in a copy that stays out of version control, and apply it. Each key is a file in /run/secrets/ircur.
apiVersion: v1
kind: Secret
metadata:
  name: ircur
  namespace: ircur
stringData:
  token: ""
  # door.password: ""
