# @package _global_
defaults:
  - mars_landing_ppo_gru
