# Vehicles from the task's design envelope (task.ranges.envelope).
defaults:
  - /schema/randomization@_here_: envelope

parameters: {}
train_contexts: 50 # null: a fresh context for every training episode
