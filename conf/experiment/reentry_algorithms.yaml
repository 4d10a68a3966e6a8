# @package _global_
# SAC, TD3, TD7 and MR.Q on re-entry, pure and residual, beside PPO and the PID.
defaults:
  - override /task: reentry

evaluation:
  episodes: 300
  validation_episodes: 96

study:
  workstation: # an off-policy run's steps take about 30 CPU-minutes, and pure MR.Q's 60
    - >-
      randomization=envelope randomization.train_contexts=null
      controller=baseline task.baseline.tuning=standard,gentle
    - >-
      randomization=envelope randomization.train_contexts=null
      controller=residual,rl algorithm=ppo seed=range(2) steps=8e6
    - >-
      randomization=envelope randomization.train_contexts=null
      controller=residual,rl algorithm=sac steps=8e6 evaluation.interval_steps=5e5
    - >-
      randomization=envelope randomization.train_contexts=null
      controller=residual,rl algorithm=td3 steps=10e6 evaluation.interval_steps=5e5
    - >-
      randomization=envelope randomization.train_contexts=null
      controller=residual,rl algorithm=td7 steps=5.5e6 evaluation.interval_steps=5e5
    - >-
      randomization=envelope randomization.train_contexts=null
      controller=residual algorithm=mrq steps=3.5e6 evaluation.interval_steps=5e5
    - >-
      randomization=envelope randomization.train_contexts=null
      controller=rl algorithm=mrq steps=7.5e6 evaluation.interval_steps=5e5
  paper: # Figure 2: the nominal vehicle
    - controller=baseline evaluation.episodes=10
    - >-
      controller=rl,residual algorithm=ppo,sac,td3,td7,mrq seed=range(10) steps=1e7
      evaluation.episodes=10 evaluation.validation_episodes=10 evaluation.interval_steps=2e5
      evaluation.select=mean_return
    - >- # The residuals above have half the paper's authority.
      label=full_authority controller=residual controller.authority=1 algorithm=sac,td3,td7,mrq
      seed=range(10) steps=1e7 evaluation.episodes=10 evaluation.validation_episodes=10
      evaluation.interval_steps=2e5 evaluation.select=mean_return

paper: # Table 1, means of three seeds: MR.Q on the proprietary vehicle, across the envelope
  - where: {randomization: envelope, controller: baseline, task.baseline.tuning: standard}
    success_rate: 0.79
  - {where: {randomization: envelope, controller: residual, algorithm: mrq}, success_rate: 0.933}
  - {where: {randomization: envelope, controller: rl, algorithm: mrq}, success_rate: 0.99}
