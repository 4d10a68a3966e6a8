# @package _global_
# Pure and residual MR.Q against the PID across the envelope (Fabisch et al., Table 1).
defaults:
  - override /task: reentry
  - override /algorithm: mrq
  - override /randomization: envelope

randomization: # the plain envelope, as in the paper
  train_contexts: null
  train_margin: 0.0
algorithm:
  discount: 0.99
evaluation:
  episodes: 300
  interval_steps: 200_000

steps: 800_000

# Three seeds, as in the paper. Only the residual learns from whole flights; see claim_one_start.
study:
  workstation:
    - label=pid controller=baseline
    - label=pure seed=range(100,103)
    - >-
      label=residual controller=residual controller.authority=1 task.segments.steps=null
      algorithm.num_envs=8 algorithm.rollout_steps=16 seed=range(100,103)
