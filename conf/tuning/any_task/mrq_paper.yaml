# @package _global_
# Appendix E of Fabisch et al.
defaults:
  - off_policy_paper
  - _self_

network:
  hidden: [512, 512]
  value_hidden: [512, 512, 512]

algorithm:
  random_steps: 10_000
  return_steps: 3
  policy_delay: 1
  exploration_noise: 0.2
  target_noise: 0.2
  target_noise_limit: 0.3
  target_interval: 250
  encoder_hidden: [512, 512]
  latent_size: 512
  embedding_size: 256
  encoder_learning_rate: 1.0e-4
  encoder_updates: 250
  encoder_horizon: 5
