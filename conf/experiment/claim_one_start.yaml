# @package _global_
# To decide: how MR.Q generalises from the nominal vehicle and one start (Fabisch et al., 4.1.3).
# `python studies/reentry_maps.py OUTPUT --table claim_one_start_maps` adds the paper's Fig. 5.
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

# The `seeds_needed` of reentry_nominal, whose learner was PPO. MR.Q has never been trained on whole
# flights here: if the first runs do not complete their validation flights, raise `steps`.
study:
  workstation:
    - label=pid controller=baseline
    - label=pure seed=range(100,123)
    - label=residual controller=residual controller.authority=1 seed=range(100,123)
