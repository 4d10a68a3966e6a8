# @package _global_
# Schedulers under MR.Q, by mean and by worst context (Fabisch et al., 4.2.1).
defaults:
  - override /task: reentry
  - override /algorithm: mrq
  - override /randomization: envelope

# On the paper's envelope, and even on `ood`, a policy from the nominal vehicle flies almost every
# context, so the choice among them cannot matter. Flaps this slow must be trained on.
randomization:
  train_margin: 0.0
  parameters:
    flap_bandwidth_radps: {log_uniform: [4, 30]}
algorithm:
  discount: 0.99
evaluation:
  seed: 20272
  episodes: 300
  validation_episodes: 30
  interval_steps: 200_000
  # By the paper's worst return, a checkpoint that loses one flight early ranks below one that loses
  # them all a little later.
  select: mean_return

steps: 1_200_000 # returns still rise

# `fast_flaps` trains on the easiest fifth of the range, as a poor scheduler might. Unless it does
# worse than `random`, a tie says nothing of the schedulers. Appendix F's thresholds are scaled to
# a segment of 500 steps.
study:
  workstation:
    - label=random randomization.train_contexts=null seed=range(200,212)
    - label=round_robin scheduler=round_robin seed=range(200,210)
    - label=easiest_first scheduler=ducb scheduler.heuristic=best_reward scheduler.r_max=500 seed=range(200,210)
    - label=most_progress scheduler=ducb scheduler.r_max=500 seed=range(200,210)
    - label=smt scheduler=smt scheduler.unsolvable_return=-5 seed=range(200,210)
    - >-
      label=fast_flaps 'randomization.train_parameters.flap_bandwidth_radps={log_uniform:[20,30]}'
      seed=range(200,206)
