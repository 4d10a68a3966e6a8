# @package _global_
# To decide: MR.Q against SAC, TD3 and TD7, their residuals, and its returns (Fabisch et al.).
defaults:
  - override /task: reentry

evaluation:
  episodes: 30
  validation_episodes: 10
  select: mean_return

steps: 1_200_000

# The `seeds_needed` of reentry_learners. Discount, returns and authority are the paper's.
study:
  workstation:
    - label=mrq algorithm=mrq algorithm.discount=0.99 seed=range(100,106)
    - label=mrq_one_step algorithm=mrq algorithm.return_steps=1 algorithm.discount=0.99 seed=range(100,106)
    - label=sac algorithm=sac algorithm.return_steps=1 algorithm.discount=0.99 seed=range(100,106)
    - >-
      label=sac_residual controller=residual controller.authority=1
      algorithm=sac algorithm.return_steps=1 algorithm.discount=0.99 seed=range(100,106)
    - label=td3 algorithm=td3 algorithm.return_steps=1 algorithm.discount=0.99 seed=range(100,106)
    - >-
      label=td3_residual controller=residual controller.authority=1
      algorithm=td3 algorithm.return_steps=1 algorithm.discount=0.99 seed=range(100,106)
    - label=td7 algorithm=td7 algorithm.return_steps=1 algorithm.discount=0.99 seed=range(100,106)
    - >-
      label=td7_residual controller=residual controller.authority=1
      algorithm=td7 algorithm.return_steps=1 algorithm.discount=0.99 seed=range(100,106)
