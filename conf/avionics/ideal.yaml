# No delay, gain error, lag or noise beyond the task's own model.
defaults:
  - /schema/avionics@_here_: ideal
