# Makes the topics and their access rules. Until it has run, the services exit and are restarted.
apiVersion: batch/v1
kind: Job
metadata:
  name: ntem-prepare
spec:
  ttlSecondsAfterFinished: 600
  template:
    spec:
      restartPolicy: OnFailure
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: ntem
          image: ntem
          args: [log, prepare, --acls]
          envFrom:
            - configMapRef: {name: ntem-settings}
          env:
            - name: NTEM_KAFKA_USERNAME
              valueFrom: {secretKeyRef: {name: ntem-kafka-admin, key: username}}
            - name: NTEM_KAFKA_PASSWORD
              valueFrom: {secretKeyRef: {name: ntem-kafka-admin, key: password}}
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {cpu: "1", memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: kafka-ca, mountPath: /etc/ntem/kafka, readOnly: true}
      volumes:
        - name: kafka-ca
          secret: {secretName: ntem-kafka-ca}
