# Every training context is equally likely.
defaults:
  - /schema/scheduler@_here_: uniform
