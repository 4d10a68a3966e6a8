# @package _global_
# Re-entry across the envelope with five seeds, and gain scheduling with settings that suit it.
defaults:
  - override /task: reentry
  - override /randomization: envelope

randomization:
  train_contexts: null
evaluation:
  episodes: 300
  validation_episodes: 96

study:
  workstation:
    - controller=baseline task.baseline.tuning=standard,gentle
    - controller=residual,rl seed=range(5) steps=8e6
    # White noise on a gain averages out before the vehicle responds, so it explores smoothly.
    - >-
      controller=gain_scheduling seed=range(5) steps=1e6 evaluation.interval_steps=2.5e5
      algorithm.gsde=true algorithm.initial_log_std=-2 algorithm.discount=0.995
      algorithm.gae_lambda=0.98 algorithm.entropy_weight=0
