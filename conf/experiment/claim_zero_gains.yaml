# @package _global_
# PPO from zero gains, with the paper's settings and steps (Chaudhary et al., Table 4).
defaults:
  - override /task: earth_mars
  - override /algorithm: ppo
  - override /budget: paper

steps: 80_000_000

task:
  report_tolerances: true
evaluation:
  episodes: 10 # ensembles

# The paper has one run a problem. It allows a 5% risk of missing Mars, and bounds no error of the
# landing's mean.
study:
  paper:
    - label=transfer task=earth_mars task.capture_risk=0.05 seed=range(100,101)
    - label=landing task=rocket_landing task.bias_limit_sigmas=1 seed=range(100,101)
