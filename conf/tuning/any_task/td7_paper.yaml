# @package _global_
# Appendix E of Fabisch et al.
defaults:
  - off_policy_paper
  - _self_

algorithm:
  exploration_noise: 0.1
  target_noise: 0.2
  target_noise_limit: 0.5
  target_interval: 250
  encoder_hidden: [256, 256]
  latent_size: 256
  embedding_size: 256
  encoder_learning_rate: 3.0e-4
  policy_checkpoints: true
