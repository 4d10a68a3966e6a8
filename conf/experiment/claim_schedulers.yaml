# @package _global_
# To decide: schedulers under MR.Q, by mean and by worst context (Fabisch et al., 4.2.1).
defaults:
  - claim_hybrids
  - _self_

steps: 2_400_000

# Whole flights let a scheduler see how hard a context is, which a segment's return hides. The
# steps allow about four flights a context, so that it matters which are flown. The size tells a
# difference, or else equality within 500 of return, at the spread of reentry_contexts. Unless
# `three_contexts` does worse than `random`, a tie says nothing of the schedulers.
study:
  workstation:
    - label=random seed=range(100,116)
    - label=round_robin scheduler=round_robin randomization.train_contexts=50 seed=range(100,116)
    - >-
      label=easiest_first scheduler=ducb scheduler.heuristic=best_reward scheduler.r_max=10800
      randomization.train_contexts=50 seed=range(100,116)
    - >-
      label=most_progress scheduler=ducb scheduler.r_max=10800
      randomization.train_contexts=50 seed=range(100,116)
    - >-
      label=smt scheduler=smt scheduler.unsolvable_return=-100 scheduler.solved_return=10000
      randomization.train_contexts=50 seed=range(100,116)
    - label=three_contexts scheduler=round_robin randomization.train_contexts=3 seed=range(100,116)
