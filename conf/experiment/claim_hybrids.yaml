# @package _global_
# To decide: pure and residual MR.Q against the PID across the envelope (Fabisch et al., Table 1).
defaults:
  - override /task: reentry
  - override /algorithm: mrq
  - override /randomization: envelope

task:
  segments: {steps: null} # whole flights and the plain envelope, as in the paper
randomization:
  train_contexts: null
  train_margin: 0.0
algorithm:
  discount: 0.99
  num_envs: 8
  rollout_steps: 16
evaluation:
  episodes: 300
  interval_steps: 200_000

steps: 2_400_000

study:
  workstation: # five seeds decided this in reentry_envelope
    - label=pid controller=baseline
    - label=pure seed=range(100,105)
    - label=residual controller=residual controller.authority=1 seed=range(100,105)
