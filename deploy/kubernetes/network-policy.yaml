apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: ircur
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: ircur
  policyTypes: [Ingress, Egress]
  ingress:
    # Subscribers, senders and viewers, in namespaces that you label ircur-client=true.
    - from:
        - namespaceSelector:
            matchLabels: {ircur-client: "true"}
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports:
        - {port: 8460}
  egress:
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
    # Narrow these to your cameras' networks.
    - to:
        - ipBlock: {cidr: 10.0.0.0/8}
        - ipBlock: {cidr: 172.16.0.0/12}
        - ipBlock: {cidr: 192.168.0.0/16}
    # Under Cilium an ipBlock matches no pod, so these name what is in the cluster: a broker anywhere,
    # and a detector, a webhook or a camera in this namespace or in one of our clients'.
    - to:
        - namespaceSelector: {}
      ports:
        - {port: 1883}
        - {port: 8883}
    - to:
        - podSelector: {}
        - namespaceSelector:
            matchLabels: {ircur-client: "true"}
