# @package _global_
# An integrator behind one step of delay, L = gain / (z (z - 1)), which is stable up to a gain of 1.
steps: 4000
evaluation: {episodes: 2, validation_episodes: 4, interval_steps: 2000}
task:
  name: linear
  file: linear.py
  constants:
    a: [[1, 1], [0, 0]]
    b: [[0], [1]]
    c: [[1, 0]]
    dt_s: 0.1
    max_steps: 60
    start: 1.0
    limit: 100.0
    dead_band: 0.0
    metric: effort
  baseline: {gain: 0.25}
  ranges: {envelope: {strength: {uniform: [0.5, 1.5]}}}
