# @package _global_
# The paper's Table 4, with smaller batches and fewer epochs. budget=paper restores them.
steps: 2_000_000
algorithm:
  num_envs: 32
  rollout_steps: 160
  minibatch_size: 1280
  epochs: 4
  discount: 0.9999
  gae_lambda: 0.99
  learning_rate: 2.0e-4
  final_learning_rate_factor: 0.05
  clip_range: 0.25
  final_clip_range_factor: 0.4
  entropy_weight: 7.5e-4
  initial_log_std: 0.0
network:
  hidden: [155, 127, 105]
  value_hidden: [124, 22, 4]
evaluation:
  interval_steps: 100_000
