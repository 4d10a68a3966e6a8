# @package _global_
# Three choices against continuous thrust in inspection at 0.1 N (Hamilton et al., Table IV).
defaults:
  - override /task: inspection
  - override /budget: paper

task:
  thrust_limit_n: 0.1
algorithm:
  discount: 0.99
  initial_log_std: -0.5
evaluation: # the paper's: the final policy, on 100 cases
  episodes: 100
  validation_episodes: 10
  interval_steps: 500_000
  select: last

steps: 5_000_000

# Sized from the spreads of choice_inspection_full, to show a lead or to rule out half of the
# paper's, 0.125 of return.
study:
  paper:
    - label=three_choices actions=discrete actions.choices=3 seed=range(100,120)
    - label=continuous actions=continuous seed=range(100,110)
