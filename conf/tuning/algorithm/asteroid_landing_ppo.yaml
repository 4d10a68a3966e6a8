# @package _global_
defaults:
  - mars_landing_ppo
  - _self_

algorithm:
  initial_log_std: -0.8
  stream_weights: {fuel: 3.0}
