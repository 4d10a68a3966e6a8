# @package _global_
# Re-entry: generalisation from the nominal vehicle under one reward for all, and the supervisor.
# studies/reentry_maps.py makes the maps of the paper's Fig. 5 from its output.
defaults:
  - override /task: reentry
  - override /randomization: none

evaluation:
  randomization: envelope
  episodes: 300
  validation_episodes: 10
  interval_steps: 250_000

steps: 1_000_000

study:
  workstation:
    - controller=baseline task.baseline.tuning=standard,gentle
    - controller=rl seed=range(5)
    - controller=residual algorithm.stream_weights.precision=1 seed=range(5)
    - >-
      label=supervised controller=residual algorithm.stream_weights.precision=1 seed=range(5)
      controller.supervisor.enabled=true controller.supervisor.resume_steps=null
    - >-
      controller=gain_scheduling seed=range(5)
      algorithm.gsde=true algorithm.initial_log_std=-2 algorithm.discount=0.995
      algorithm.gae_lambda=0.98 algorithm.entropy_weight=0
