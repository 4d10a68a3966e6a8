# @package _global_
defaults:
  - docking_off_policy
