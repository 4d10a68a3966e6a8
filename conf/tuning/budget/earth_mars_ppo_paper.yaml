# @package _global_
steps: 80_000_000
algorithm:
  num_envs: 8
  rollout_steps: 3200
  minibatch_size: 3200
  epochs: 10
evaluation:
  interval_steps: 1_000_000
