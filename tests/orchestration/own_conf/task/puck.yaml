# @package _global_
# Push a puck to the origin. Tests can slow its training down, to interrupt it at leisure.
steps: 16384

evaluation:
  episodes: 16
  validation_episodes: 8
  interval_steps: 1024

algorithm:
  num_envs: 16
  rollout_steps: 16
  minibatch_size: 128
  discount: 0.9

randomization:
  train_contexts: 4

task:
  name: puck
  file: puck.py
  ranges:
    envelope:
      gain: {uniform: [0.1, 0.3]}
