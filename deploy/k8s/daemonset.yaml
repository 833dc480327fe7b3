apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: pixelbridge
spec:
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: pixelbridge
  updateStrategy:
    type: OnDelete  # a restart blanks the strips, so you choose when
  template:
    metadata:
      labels: *labels
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8480"
    spec:
      nodeSelector:
        pixelbridge: "true"
      hostNetwork: true
      dnsPolicy: Default
      automountServiceAccountToken: false
      priorityClassName: system-node-critical
      terminationGracePeriodSeconds: 10
      containers:
        - name: bridge
          image: pixelbridge
          imagePullPolicy: IfNotPresent
          args: [run, "/etc/pixelbridge/$(NODE).yaml"]
          env:
            - name: NODE
              valueFrom:
                fieldRef: {fieldPath: spec.nodeName}
            - name: PIXELBRIDGE_TOKEN
              valueFrom:
                secretKeyRef: {name: pixelbridge, key: token, optional: true}
          ports:
            - {name: http, containerPort: 8480}
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          # These two restart the lights, so they ask only the frame process, and never the page.
          startupProbe:
            exec: {command: [healthcheck, --frames]}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 60
          livenessProbe:
            exec: {command: [healthcheck, --frames]}
            periodSeconds: 10
            timeoutSeconds: 10
            failureThreshold: 3
          resources:  # no CPU limit, since throttling would stall frames
            requests: {cpu: 500m, memory: 96Mi}
            limits: {memory: 512Mi}
          securityContext:
            privileged: true  # without a device plugin, Kubernetes has no other way to /dev/spidev0.0 or /dev/pio0
            runAsUser: 0
            readOnlyRootFilesystem: true
          volumeMounts:
            - {name: nodes, mountPath: /etc/pixelbridge, readOnly: true}
            - {name: state, mountPath: /var/lib/pixelbridge}
      volumes:
        - name: nodes
          configMap: {name: nodes}
        - name: state
          hostPath: {path: /var/lib/pixelbridge, type: DirectoryOrCreate}  # sequences outlive the pod
