# Scheduled multi-task training: the hardest contexts first, a few at a time.
defaults:
  - /schema/scheduler@_here_: smt

pool_size: 8 # contexts that are trained on at a time
stage_one_share: 0.85 # of `steps`, for the first stage
kappa: 0.7 # a context's budget, as a share of the steps that remain when it is taken up
solved_return: null # null: the task's own figure, or else when its latest episodes all succeed
unsolvable_return: null # null: when none of them succeeds
average_over: 3 # episodes that a context's return is averaged over
