# PPO that holds each learned action for several steps, for slow actuators.
defaults:
  - ppo
  - override /schema/algorithm@_here_: skip_ppo

num_skip: 9 # further steps that an action is held for; the discount is per held action
