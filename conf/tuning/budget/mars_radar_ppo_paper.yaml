# @package _global_
defaults:
  - mars_landing_ppo_paper
  - _self_

steps: 27_000_000
