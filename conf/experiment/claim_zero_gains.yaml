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
    # It gives no bounds on the actions. At the task's own, its exploration loses every ensemble.
    - >-
      label=transfer task=earth_mars task.capture_risk=0.05 task.position_gain_limit=1e-7
      task.velocity_gain_limit=0.5 task.feed_forward_limit_kmps=0.25 seed=range(100,101)
    - label=landing task=rocket_landing task.bias_limit_sigmas=1 seed=range(100,101)
