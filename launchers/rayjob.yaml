# One sweep on a Ray cluster of its own, which KubeRay (1.5.1 or later) removes afterwards.
# Set the image and the entrypoint, make the secret, and apply:
#   kubectl create secret generic spacectl --from-env-file=credentials.env
#   kubectl apply --filename rayjob.yaml
# The secret holds AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and WANDB_API_KEY if wanted.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: spacectl-docking
spec:
  # This runs on the head, so the launcher's default address is right. KubeRay retries a
  # command that fails; with --keep-stopped, a sweep that you have stopped is not started again.
  entrypoint: >-
    spacectl train task=docking controller=baseline,rl 'seed=range(16)'
    output=s3://my-bucket/docking launcher=ray --keep-stopped
  backoffLimit: 3 # each retry gets a new cluster, and continues from the checkpoints
  shutdownAfterJobFinishes: true
  ttlSecondsAfterFinished: 600
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token # KubeRay makes the token and hands it to the pods
    enableInTreeAutoscaling: true
    headGroupSpec:
      rayStartParams:
        num-cpus: "0" # runs stay off the head, which must outlive them
      template:
        spec:
          containers:
            - name: ray-head
              image: &image registry.example.com/spacectl:0.3.0
              envFrom: &credentials
                - secretRef:
                    name: spacectl
              resources:
                requests: {cpu: "2", memory: 6Gi}
                limits: {cpu: "2", memory: 6Gi}
    workerGroupSpecs:
      - groupName: runs
        replicas: 1
        minReplicas: 0
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: ray-worker
                image: *image
                envFrom: *credentials
                resources:
                  requests: {cpu: "8", memory: 16Gi}
                  limits: {cpu: "8", memory: 16Gi}
