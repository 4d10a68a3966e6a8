# @package _global_
defaults:
  - cubesat_ppo_paper
