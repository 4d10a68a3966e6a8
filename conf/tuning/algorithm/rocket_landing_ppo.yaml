# @package _global_
defaults:
  - earth_mars_ppo
  - _self_

steps: 2_000_000
network:
  hidden: [90, 67, 50]
  value_hidden: [72, 16, 4]
