# The baseline, with its named gains optimised by CMA-ES on the training cases.
defaults:
  - /schema/controller@_here_: tuned
  - shared/objective@_here_
  - _self_

population: 16 # candidates in a generation
cases: 16 # training cases that all candidates of a generation share
spread: 0.5 # of the first generation; 0.5 is a factor of about 1.6 on each gain
fixed: [] # gains that keep their values
bounds: {} # [low, high] by gain
