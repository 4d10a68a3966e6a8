# @package _global_
defaults:
  - gym_ppo
