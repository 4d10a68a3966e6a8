# TD3: off-policy, with a deterministic policy and twin critics.
defaults:
  - /schema/algorithm@_here_: td3
  - shared/off_policy@_here_
  - _self_

target_rate: 0.02 # the share of the way that target networks move at each of their updates
exploration_noise: 0.2 # its standard deviation, as a share of half the action range
target_noise: 0.2 # on the target policy's actions, in the same unit
target_noise_limit: 0.5 # the bound on target_noise's draws
