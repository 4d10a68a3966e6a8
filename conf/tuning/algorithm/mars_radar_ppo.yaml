# @package _global_
algorithm:
  num_envs: 256
  rollout_steps: 60
  minibatch_size: 1280
  epochs: 3
  discount: 0.95
  gae_lambda: 0.9
  initial_log_std: -1.2
  learning_rate: 1.5e-3
  final_learning_rate_factor: 0.02
  stream_discounts: {landing: 0.995, precision: 0.995}
  stream_weights: {landing: 0.1}

# The paper's return does not tell a 0.2 m miss from a 2 m one, and the rates anneal to nearly 0.
evaluation:
  select: last
