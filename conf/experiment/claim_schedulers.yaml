# @package _global_
# Schedulers under MR.Q, by mean and by worst context (Fabisch et al., 4.2.1).
defaults:
  - override /task: reentry
  - override /algorithm: mrq
  - override /randomization: ood

randomization:
  train_margin: 0.0
algorithm:
  discount: 0.99
evaluation:
  episodes: 300
  validation_episodes: 30
  interval_steps: 200_000

steps: 800_000

# So that the choice of contexts can matter, they span the wider `ood` ranges, and training stops
# while returns still rise. `two_contexts` is as narrow as D-UCB's choice can get: unless it does
# worse than `random`, a tie says nothing of the schedulers. Appendix F's thresholds are scaled to
# a segment of 500 steps. The task's choice of checkpoint, by worst return, scatters the seeds on
# these ranges: a further study should set evaluation.select=mean_return.
study:
  workstation:
    - label=random randomization.train_contexts=null seed=range(100,106)
    - label=round_robin scheduler=round_robin seed=range(100,105)
    - label=easiest_first scheduler=ducb scheduler.heuristic=best_reward scheduler.r_max=500 seed=range(100,105)
    - label=most_progress scheduler=ducb scheduler.r_max=500 seed=range(100,105)
    - label=smt scheduler=smt scheduler.unsolvable_return=-5 seed=range(100,105)
    - label=two_contexts scheduler=round_robin randomization.train_contexts=2 seed=range(100,104)
