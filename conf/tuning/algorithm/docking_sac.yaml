# @package _global_
defaults:
  - docking_off_policy
  - _self_

algorithm:
  initial_temperature: 0.01
  target_entropy_per_action: 0.0
