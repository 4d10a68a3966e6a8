# @package _global_
# Docking with 1 N thrusters that are off or fully on: from scratch, and from the dead-band law.
defaults:
  - override /task: docking
  - override /actions: discrete
  - override /baseline: best

task:
  thrust_limit_n: 1.0

steps: 2_000_000

evaluation:
  interval_steps: 250_000

study:
  workstation:
    - label=law controller=baseline
    - label=from_scratch seed=range(3)
    - label=from_law init_from=baseline seed=range(5)
