# RLlib's stock IMPALA.
defaults:
  - /schema/algorithm@_here_: rllib_impala
  - shared/impala@_here_
