# @package _global_
defaults:
  - docking_off_policy
  - _self_

algorithm:
  exploration_noise: 0.3
  target_noise: 0.1
