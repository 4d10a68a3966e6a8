# For ensembles: normal initial states, with the task's start sigmas.
defaults:
  - /schema/randomization@_here_: gaussian

parameters: {}
train_contexts: null
