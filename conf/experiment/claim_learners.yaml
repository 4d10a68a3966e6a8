# @package _global_
# MR.Q against SAC, TD3, TD7 and the PID, their residuals, and its returns (Fabisch et al., 4.1.1).
defaults:
  - override /task: reentry

evaluation:
  episodes: 30
  validation_episodes: 10
  select: mean_return

steps: 1_200_000

# The sizes follow each cell's spread in reentry_learners, except that TD3's eight seeds were doubled
# once, when they left its comparisons undecided. Discount, returns and authority are the paper's.
study:
  workstation:
    - label=pid controller=baseline
    - label=mrq algorithm=mrq algorithm.discount=0.99 seed=range(100,106)
    - label=mrq_one_step algorithm=mrq algorithm.return_steps=1 algorithm.discount=0.99 seed=range(100,104)
    - label=sac algorithm=sac algorithm.return_steps=1 algorithm.discount=0.99 seed=range(100,108)
    - >-
      label=sac_residual controller=residual controller.authority=1
      algorithm=sac algorithm.return_steps=1 algorithm.discount=0.99 seed=range(100,104)
    - label=td3 algorithm=td3 algorithm.return_steps=1 algorithm.discount=0.99 seed=range(100,116)
    - >-
      label=td3_residual controller=residual controller.authority=1
      algorithm=td3 algorithm.return_steps=1 algorithm.discount=0.99 seed=range(100,104)
    - label=td7 algorithm=td7 algorithm.return_steps=1 algorithm.discount=0.99 seed=range(100,104)
    - >-
      label=td7_residual controller=residual controller.authority=1
      algorithm=td7 algorithm.return_steps=1 algorithm.discount=0.99 seed=range(100,104)
