# The nominal vehicle.
defaults:
  - /schema/randomization@_here_: none

parameters: {}
train_contexts: null
