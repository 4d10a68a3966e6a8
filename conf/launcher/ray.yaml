# A running Ray cluster, through its Jobs API. The token comes from RAY_AUTH_TOKEN.
defaults:
  - /schema/launcher@_here_: ray

address: http://127.0.0.1:8265 # the cluster's dashboard
python: python # on the cluster; it must have spacectl installed
max_concurrent: null # null: as many runs as the cluster has room for
cpus_per_run: 1
