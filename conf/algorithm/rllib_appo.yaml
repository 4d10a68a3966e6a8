# RLlib's stock asynchronous PPO.
defaults:
  - /schema/algorithm@_here_: rllib_appo
  - shared/impala@_here_
  - _self_

clip_range: 0.4
updates_per_batch: 2
target_interval: 2 # batches between copies of the target network
