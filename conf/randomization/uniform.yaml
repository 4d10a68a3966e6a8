# For ensembles: uniform initial states, with the same mean and variance as gaussian.
defaults:
  - /schema/randomization@_here_: uniform

parameters: {}
train_contexts: null
