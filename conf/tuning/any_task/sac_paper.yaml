# @package _global_
# Appendix E of Fabisch et al.
defaults:
  - off_policy_paper
  - _self_

algorithm:
  random_steps: 5000
  critic_learning_rate: 1.0e-3
  policy_delay: 1
  target_rate: 5.0e-3
  initial_temperature: 1.0
  temperature_learning_rate: 1.0e-3
  target_entropy_per_action: -1.0
