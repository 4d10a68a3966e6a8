# Search each interval() and choice() with Optuna, and stop weak runs early with ASHA.
defaults:
  - /schema/search@_here_: optuna

trials: 20 # runs in the search
random_trials: 8 # drawn at random before Optuna's model takes over
metric: return # any validation metric; a run scores its best so far
goal: max # or min
seed: 0 # of the search's draws
early_stopping: true # false: every run takes all its steps
grace_steps: null # before a run can be stopped; null: evaluation.interval_steps
reduction_factor: 3 # one run in this many goes on, each time its steps have grown by as much
