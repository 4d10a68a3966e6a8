# RLlib's stock SAC, for comparison.
defaults:
  - /schema/algorithm@_here_: rllib_sac
  - shared/replay@_here_
  - _self_

target_rate: 0.01
initial_temperature: 0.1
temperature_learning_rate: 3.0e-3
