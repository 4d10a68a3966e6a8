# @package _global_
# How MR.Q generalises from the nominal vehicle and one start (Fabisch et al., 4.1.3).
# results/README.md has the further step that maps the policies as in the paper's Fig. 5.
defaults:
  - override /task: reentry
  - override /algorithm: mrq
  - override /randomization: none

task:
  segments: {steps: null} # whole flights, all from the same attitude
algorithm:
  discount: 0.99
  num_envs: 8 # so that each sees many flights to their end
  rollout_steps: 16
evaluation:
  randomization: envelope
  episodes: 300
  validation_episodes: 10
  interval_steps: 200_000
  select: mean_return

steps: 1_200_000

# The one pure policy was a pilot. It never gets through its first bank reversal, so the maps take
# the pure policies of claim_learners, which train on segments.
study:
  workstation:
    - label=pid controller=baseline
    - label=pure seed=900
    - label=residual controller=residual controller.authority=1 seed=range(100,106)
