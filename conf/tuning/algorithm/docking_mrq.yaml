# @package _global_
defaults:
  - docking_off_policy
  - _self_

steps: 6_000_000 # it is the slowest of the four to start docking
algorithm:
  exploration_noise: 0.3
  target_noise: 0.1
