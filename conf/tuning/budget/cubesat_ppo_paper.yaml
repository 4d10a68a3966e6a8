# @package _global_
# What the stages of Djebko et al. share; Stable-Baselines3's defaults where they give no value.
steps: 500_000_000
algorithm:
  num_envs: 8
  minibatch_size: 64
  epochs: 10
  gae_lambda: 0.95
  initial_log_std: -2.0
  final_learning_rate_factor: 1.0
network:
  hidden: [64, 64, 64]
  value_hidden: [64, 64, 64, 64]
