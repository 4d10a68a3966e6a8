# @package _global_
# SAC, TD3, TD7 and MR.Q on the nominal vehicle, with the paper's returns, discount and authority.
defaults:
  - override /task: reentry

evaluation:
  episodes: 30
  validation_episodes: 10
  select: mean_return

steps: 1_200_000 # under 10 CPU-minutes of MR.Q, with the small networks of tuning/reentry.yaml

# Only MR.Q has 3-step returns in the paper, which credits them with its lead.
study:
  workstation:
    - controller=baseline
    - algorithm=sac,td3,td7 algorithm.return_steps=1 algorithm.discount=0.99 seed=range(3)
    - algorithm=mrq algorithm.discount=0.99 seed=range(3)
    - >-
      controller=residual controller.authority=1
      algorithm=sac,td3,td7 algorithm.return_steps=1 algorithm.discount=0.99 seed=range(3)
    - controller=residual controller.authority=1 algorithm=mrq algorithm.discount=0.99 seed=range(3)
