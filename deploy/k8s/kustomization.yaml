apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: pixelbridge
resources: [namespace.yaml, daemonset.yaml]
configMapGenerator:
  - name: nodes
    files:  # one for each node, named after it
      - nodes/stage-left.yaml
      - nodes/stage-right.yaml
images:
  - name: pixelbridge  # add newName, if you push the image to a registry
    newTag: 0.4.0
