# The task's own law, which on a built-in task is its paper's. Its settings are task.baseline.*.
defaults:
  - /schema/baseline@_here_: default
