# @package _global_
# Train the shipped CubeSat policy: wheels only, on faulty wheels and tumbling starts too.
defaults:
  - override /task: cubesat
  - override /network: split
  - override /randomization: ood

network:
  subnetworks:
    torquers: {state: DISABLED}

randomization:
  train_contexts: null

evaluation:
  randomization: envelope
  validation_episodes: 500
