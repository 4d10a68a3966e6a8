# @package _global_
# SAC, TD3, TD7 and MR.Q on re-entry, pure and residual, beside PPO and the PID.
defaults:
  - override /task: reentry

study:
  workstation:
    - randomization=envelope controller=baseline task.baseline.tuning=standard,gentle
    - randomization=envelope controller=rl,residual algorithm=ppo,sac,td3,td7,mrq seed=range(2)
  paper: # Figure 2: the nominal vehicle
    - controller=baseline evaluation.episodes=10
    - >-
      controller=rl,residual algorithm=ppo,sac,td3,td7,mrq seed=range(10) steps=1e7
      evaluation.episodes=10 evaluation.validation_episodes=10 evaluation.interval_steps=2e5
      evaluation.select=mean_return
