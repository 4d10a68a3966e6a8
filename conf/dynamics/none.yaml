# The task's own model, for tasks that have only one.
defaults:
  - /schema/dynamics@_here_: none
