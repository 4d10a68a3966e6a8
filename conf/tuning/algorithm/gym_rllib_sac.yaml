# @package _global_
defaults:
  - gym_off_policy
