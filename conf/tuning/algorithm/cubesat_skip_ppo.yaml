# @package _global_
defaults:
  - cubesat_ppo
