# Vehicles from the task's design envelope (task.ranges.envelope).
defaults:
  - /schema/randomization@_here_: envelope

parameters: {} # distributions by context parameter, laid over the task's
train_contexts: 50 # null: a fresh context for every training episode
