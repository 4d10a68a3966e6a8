# @package _global_
task:
  segments:
    steps: 500
algorithm:
  rollout_steps: 32
  minibatch_size: 1024
  epochs: 3
  discount: 0.97
  gae_lambda: 0.9
  initial_log_std: -1.5
