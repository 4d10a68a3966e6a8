# @package _global_
steps: 30_000
evaluation:
  interval_steps: 5000
algorithm:
  num_envs: 8
  random_steps: 2000
  updates_per_transition: 0.25
