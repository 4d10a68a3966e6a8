# @package _global_
# MR.Q against the PID on the nominal vehicle (Fabisch et al., Figure 2).
defaults:
  - override /task: reentry

evaluation:
  episodes: 30
  validation_episodes: 10
  select: mean_return

steps: 1_200_000

# The cells of claim_learners, on new seeds. Their number follows from the spread there.
study:
  workstation:
    - label=pid controller=baseline
    - label=mrq algorithm=mrq algorithm.discount=0.99 seed=range(200,214)
