# Build the Dockerfile and set the image below. Then make the secrets:
#   kubectl create secret generic plugbay --from-literal=admin-token="$(openssl rand -hex 24)" \
#     --from-literal=cookie-secret="$(openssl rand -hex 24)" --from-literal=store-key="$(openssl rand -hex 24)" \
#     --from-literal=store-password=PASSWORD
# Set store.url to your PostgreSQL. The replicas share it, since their own /data ends with each pod.
apiVersion: v1
kind: ConfigMap
metadata: { name: plugbay }
data:
  plugbay.yaml: |
    server:
      cookieSecrets: ['${file:/secrets/cookie-secret}']
      shutdownDelayMs: 5000
    history: { folder: /history }
    store:
      url: postgres://plugbay@db.example.com/plugbay
      password: '${file:/secrets/store-password}'
      keys: ['${file:/secrets/store-key}']
    auth:
      tokens: [{ token: '${file:/secrets/admin-token}', user: admin, admin: true }]
---
# A ConfigMap works here too, for a few small bundles. Mount either whole: a subPath never sees a change.
apiVersion: v1
kind: PersistentVolumeClaim
metadata: { name: plugbay-extensions }
spec:
  accessModes: [ReadWriteMany]
  resources: { requests: { storage: 1Gi } }
---
# The replicas share the last good versions, so a rolling restart over a broken file loses no service.
apiVersion: v1
kind: PersistentVolumeClaim
metadata: { name: plugbay-history }
spec:
  accessModes: [ReadWriteMany]
  resources: { requests: { storage: 2Gi } }
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: plugbay }
spec:
  replicas: 2
  selector: { matchLabels: { app: plugbay } }
  strategy: { rollingUpdate: { maxUnavailable: 0, maxSurge: 1 } }
  template:
    metadata: { labels: { app: plugbay } }
    spec:
      # shutdownDelayMs, the longest timeoutMs, and time to deactivate.
      terminationGracePeriodSeconds: 50
      automountServiceAccountToken: false
      # As it stands, the pod can have no sandbox, so confined code is refused (see docs/reference/sandbox.md). To run such code:
      # - here, add "hostUsers: false", and give seccompProfile and appArmorProfile the type Unconfined;
      # - in the container's securityContext, add "procMount: Unmasked";
      # - raise the memory limit by each sandbox's maxMemoryMb.
      # The pod then no longer meets the restricted profile, and its volumes must support user namespaces.
      securityContext: { runAsNonRoot: true, fsGroup: 1000, seccompProfile: { type: RuntimeDefault } }
      containers:
        - name: plugbay
          image: plugbay:1.1.0
          ports: [{ name: http, containerPort: 8080 }]
          startupProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 2, failureThreshold: 60 }
          readinessProbe: { httpGet: { path: /readyz, port: http }, periodSeconds: 2, timeoutSeconds: 2 }
          livenessProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 10, timeoutSeconds: 5 }
          resources: { requests: { cpu: 250m, memory: 256Mi }, limits: { memory: 1Gi } }
          securityContext:
            { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: [ALL] } }
          volumeMounts:
            - { name: config, mountPath: /config, readOnly: true }
            - { name: secrets, mountPath: /secrets, readOnly: true }
            - { name: extensions, mountPath: /extensions, readOnly: true }
            - { name: history, mountPath: /history }
            - { name: data, mountPath: /data }
      volumes:
        - { name: config, configMap: { name: plugbay } }
        - { name: secrets, secret: { secretName: plugbay } }
        - { name: extensions, persistentVolumeClaim: { claimName: plugbay-extensions } }
        - { name: history, persistentVolumeClaim: { claimName: plugbay-history } }
        - { name: data, emptyDir: {} }
---
apiVersion: v1
kind: Service
metadata: { name: plugbay }
spec:
  selector: { app: plugbay }
  ports: [{ name: http, port: 80, targetPort: http }]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: plugbay }
spec:
  minAvailable: 1
  selector: { matchLabels: { app: plugbay } }
