# It ends TLS, and passes everything to the gateway, which has the routes and the limits.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: ntem
  # These lift ingress-nginx's own limits. With another controller, turn off its buffering, and set
  # its body size and time-outs above the gateway's.
  annotations:
    nginx.ingress.kubernetes.io/proxy-body-size: "0"
    nginx.ingress.kubernetes.io/proxy-request-buffering: "off"
    nginx.ingress.kubernetes.io/proxy-buffering: "off"
    nginx.ingress.kubernetes.io/proxy-read-timeout: "3600"
    nginx.ingress.kubernetes.io/proxy-send-timeout: "3600"
spec:
  ingressClassName: nginx
  tls:
    - {hosts: [market.example], secretName: ntem-tls}
  rules:
    - host: market.example
      http:
        paths:
          - path: /
            pathType: Prefix
            backend: {service: {name: ntem-gateway, port: {name: http}}}
