# @package _global_
defaults:
  - earth_mars_ppo
  - _self_

network:
  hidden: [90, 67, 50]
  value_hidden: [72, 16, 4]
