# The task's own reward.
defaults:
  - /schema/reward@_here_: task
