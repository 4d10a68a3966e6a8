# @package _global_
# Re-entry: generalisation from the nominal vehicle under one reward for all, and the supervisor.
# The maps of the paper's Fig. 5 are grids on its output, such as
#   spacectl evaluate OUTPUT randomization=none --grid flap_bandwidth_radps=8:30:12 --save
# and likewise for inertia_scale_x, _y, _z, inertia_tilt_deg and alpha_, beta_, mu_offset_deg.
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
