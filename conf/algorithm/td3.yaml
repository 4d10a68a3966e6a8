# TD3: off-policy, with a deterministic policy and twin critics.
defaults:
  - /schema/algorithm@_here_: td3
  - shared/off_policy@_here_
  - _self_

target_rate: 0.02 # the share of the way that target networks move at each of their updates
# In units of half the action range.
exploration_noise: 0.2
target_noise: 0.2
target_noise_limit: 0.5
