# @package _global_
# Re-entry: schedulers without the aids that let any few contexts suffice, and a control for that.
defaults:
  - override /task: reentry
  - override /randomization: envelope

randomization:
  train_margin: 0.0
evaluation:
  episodes: 300
  interval_steps: 500_000

steps: 4_000_000

# If `fixed` ties with the rest, ten contexts are enough, and a tie says nothing of the schedulers.
study:
  workstation:
    - controller=baseline
    - label=DR randomization.train_contexts=null seed=range(5)
    - label=RR scheduler=round_robin seed=range(5)
    - label=AMT-B scheduler=ducb scheduler.heuristic=best_reward seed=range(5)
    - label=AMT-M scheduler=ducb seed=range(5)
    - label=SMT scheduler=smt seed=range(5)
    - label=fixed scheduler=round_robin randomization.train_contexts=10 seed=range(5)
