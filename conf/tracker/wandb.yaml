# One Weights & Biases run a trial, offline under `output` unless tracker.mode=online.
defaults:
  - /schema/tracker@_here_: wandb

mode: offline # or online
project: spacectl # in W&B
entity: null # null: your default
group: null # null: the experiment, or else the output folder's name
tags: [] # added to each run
