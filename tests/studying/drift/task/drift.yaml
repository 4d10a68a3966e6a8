# @package _global_
steps: 10_000

evaluation:
  episodes: 50
  validation_episodes: 20
  interval_steps: 5000

task:
  name: drift
  file: drift.py
  constants: {}
  ranges:
    envelope:
      wind_mps: {uniform: [-0.2, 0.2]}
