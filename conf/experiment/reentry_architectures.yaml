# @package _global_
# Re-entry: the PID against pure RL and both hybrids, trained and tested across the envelope.
defaults:
  - override /task: reentry
  - override /randomization: envelope

randomization:
  train_contexts: null # the paper's dynamics randomization draws every episode afresh
evaluation:
  episodes: 300
  validation_episodes: 96

study:
  workstation:
    - controller=baseline task.baseline.tuning=standard,gentle
    - controller=residual,rl seed=range(2) steps=8e6
    - controller=gain_scheduling seed=range(2) steps=1e6
  paper:
    - controller=baseline task.baseline.tuning=standard,gentle evaluation.episodes=100
    - >-
      controller=residual,rl,gain_scheduling algorithm=mrq seed=range(3) steps=1e7
      evaluation.episodes=100 evaluation.validation_episodes=30 evaluation.interval_steps=2e5
    - >- # The residual above has half the paper's authority.
      label=full_authority controller=residual controller.authority=1 algorithm=mrq seed=range(3)
      steps=1e7 evaluation.episodes=100 evaluation.validation_episodes=30 evaluation.interval_steps=2e5

paper: # Table 1, means of three seeds: MR.Q on the proprietary vehicle
  - where: {controller: baseline, task.baseline.tuning: standard}
    success_rate: 0.79
    alpha_error_p50_deg: 0.05
    alpha_error_p98_deg: 2.96
    beta_error_p98_deg: 0.57
    mu_error_p98_deg: 2.35
  - where: {controller: residual}
    success_rate: 0.933
    alpha_error_p50_deg: 0.063
    alpha_error_p98_deg: 0.71
    beta_error_p98_deg: 0.78
    mu_error_p98_deg: 1.06
  - where: {controller: rl}
    success_rate: 0.99
    alpha_error_p50_deg: 0.107
    alpha_error_p98_deg: 0.83
    beta_error_p98_deg: 1.89
    mu_error_p98_deg: 2.08
