# @package _global_
steps: 3_000_000
evaluation:
  interval_steps: 250_000
task:
  segments:
    steps: 500
algorithm:
  num_envs: 64
  rollout_steps: 2
  random_steps: 25_000
  discount: 0.97
  normalise_observations: false # the task scales them
