# @package _global_
# Land by radar on maps never seen, under realistic avionics: the tuned law, and a hybrid on it.
defaults:
  - override /task: mars_radar
  - override /baseline: best
  - override /avionics: realistic

task:
  terrain: {train_maps: 12}

evaluation:
  seed: 20261
  episodes: 1000
  validation_episodes: 500

hydra:
  sweeper:
    params:
      seed: range(3)
      steps: 3e6

study:
  workstation: &runs
    - label=law controller=baseline
    - label=tuned controller=tuned controller.cases=48 controller.spread=0.3 controller.min_success=0.995
    - >-
      label=hybrid controller=residual init_from=baseline controller.authority=0.15
      controller.command_history=2 algorithm.initial_log_std=-1.5 task.training.steep_glideslope=10
      controller.min_success=0.995
  paper: *runs
