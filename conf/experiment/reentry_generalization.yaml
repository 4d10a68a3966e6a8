# @package _global_
# Re-entry: controllers trained on the nominal vehicle, tested across the envelope.
defaults:
  - override /task: reentry
  - override /randomization: none

evaluation:
  randomization: envelope
  validation_episodes: 10

study:
  workstation:
    - controller=baseline task.baseline.tuning=standard,gentle
    - controller=rl,residual,gain_scheduling seed=range(2) steps=1e6
  paper:
    - controller=baseline task.baseline.tuning=standard,gentle
    - >-
      controller=rl,residual,gain_scheduling algorithm=mrq seed=range(10) steps=1e7
      evaluation.interval_steps=2e5
    - >- # The residual above has half the paper's authority.
      label=full_authority controller=residual controller.authority=1 algorithm=mrq seed=range(10)
      steps=1e7 evaluation.interval_steps=2e5
