# Vehicles from ranges wider than the envelope (task.ranges.ood).
defaults:
  - /schema/randomization@_here_: ood

parameters: {}
train_contexts: 50 # null: a fresh context for every training episode
