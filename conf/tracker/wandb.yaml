# One Weights & Biases run a trial, offline under `output` unless tracker.mode=online.
defaults:
  - /schema/tracker@_here_: wandb

mode: offline
project: spacectl
entity: null
group: null # null: the experiment, or else the output folder's name
tags: []
