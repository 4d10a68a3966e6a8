# A Slurm job that starts Ray on its allocation, and requeues itself until the sweep is done.
defaults:
  - /schema/launcher@_here_: slurm

nodes: 1
cpus_per_node: 8
gpus_per_node: 0
memory_per_cpu_mb: 2000 # null: the partition's default
time_limit_min: 240 # of one job
warning_s: 180 # before the limit, runs are told to checkpoint
max_requeues: 100 # how often the job may requeue itself
partition: null # null: the cluster's default
account: null # null: your default
options: [] # further sbatch options, such as --qos=long
setup: [] # shell lines to run first, such as "module load gcc"
python: null # null: the one that runs this command
max_concurrent: null # null: as many runs as the allocation has room for
cpus_per_run: 1
