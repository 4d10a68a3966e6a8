# @package _global_
# Appendix E of Fabisch et al.
defaults:
  - off_policy_paper
  - _self_

algorithm:
  target_rate: 5.0e-3
  exploration_noise: 0.2
  target_noise: 0.2
  target_noise_limit: 0.5
