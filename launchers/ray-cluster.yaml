# An autoscaling Ray cluster on AWS, with spot instances for the runs. Set both images, then:
#   ray get-auth-token --generate
#   ray up ray-cluster.yaml
#   ray dashboard ray-cluster.yaml      # forwards port 8265, the launcher's default address
#   spacectl submit task=docking 'seed=range(16)' output=s3://my-bucket/docking launcher=ray
#   ray down ray-cluster.yaml
cluster_name: spacectl
max_workers: 8
idle_timeout_minutes: 5

provider:
  type: aws
  region: eu-central-1
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

docker:
  image: registry.example.com/spacectl:0.3.0
  container_name: spacectl
  run_options:
    - --env AWS_EC2_METADATA_DISABLED=false # S3 credentials come from the instance's role

file_mounts:
  ~/.ray/auth_token: ~/.ray/auth_token

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0} # runs stay off the head, which must outlive them
    node_config:
      InstanceType: m6a.xlarge
      # A current image with Docker, in your region. Without one Ray takes an Ubuntu 18.04.
      ImageId: &machine ami-REPLACE-ME
      IamInstanceProfile: &role {Name: spacectl} # may use the bucket and manage instances
  runs:
    min_workers: 0
    max_workers: 8
    resources: {}
    node_config:
      InstanceType: m6a.4xlarge
      ImageId: *machine
      InstanceMarketOptions: {MarketType: spot}
      IamInstanceProfile: *role

# The image has everything.
setup_commands: []
head_setup_commands: []
worker_setup_commands: []

head_start_ray_commands:
  - ray stop
  - ray start --head --port=6379 --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379
