# For ensembles: initial states drawn from the rows of randomization.file.
defaults:
  - /schema/randomization@_here_: csv

file: null
digest: null # filled in from the file, so that editing it makes another run
parameters: {}
train_contexts: null
