# @package _global_
# Radar along the velocity: differenced beams and a privileged critic (Gaudet and Linares, Table 9).
defaults:
  - override /task: mars_radar

steps: 5_000_000

task:
  pointing: velocity
evaluation:
  episodes: 2000
  interval_steps: 5_000_000

# Both remedies were chosen with another seed, on the cases of evaluation.seed=7. Every policy
# sees the radar alone. landing_memory has the runs with neither.
study:
  workstation:
    - label=differences task.beam_differences=true seed=range(100,103)
    - label=critic network.critic=privileged seed=range(100,103)
    - label=both task.beam_differences=true network.critic=privileged seed=range(100,103)
