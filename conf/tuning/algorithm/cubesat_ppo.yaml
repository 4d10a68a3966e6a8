# @package _global_
algorithm:
  num_envs: 512
  rollout_steps: 32
  minibatch_size: 1024
  epochs: 3
  discount: 0.97
  gae_lambda: 0.85
  initial_log_std: -1.0
  final_learning_rate_factor: 0.02
