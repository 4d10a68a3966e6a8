# The training contexts in turn.
defaults:
  - /schema/scheduler@_here_: round_robin
