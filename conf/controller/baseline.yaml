# The task's classical control law; no training.
defaults:
  - /schema/controller@_here_: baseline
