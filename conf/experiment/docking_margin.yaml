# @package _global_
# Docking under realistic avionics, as a copy of a law that keeps farther from the speed limit.
defaults:
  - override /task: docking
  - override /baseline: best
  - override /avionics: realistic
  - override /randomization: envelope

# The tuned law aims 2.4% under the limit, so a heavy deputy with weak thrusters can be too fast.
baseline:
  gains: {speed_fraction: 0.93}

init_from: baseline
steps: 2_000_000

algorithm:
  imitation: {share: 1}

randomization:
  train_contexts: null

evaluation:
  seed: 20263
  episodes: 2000
  validation_episodes: 500
  interval_steps: 1_000_000

study:
  workstation: &runs
    - seed=range(2)
  paper: *runs
