# @package _global_
defaults:
  - earth_mars_ppo_paper
