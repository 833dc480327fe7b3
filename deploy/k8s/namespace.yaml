apiVersion: v1
kind: Namespace
metadata:
  name: pixelbridge
  labels:
    pod-security.kubernetes.io/enforce: privileged  # for the host's network and devices
