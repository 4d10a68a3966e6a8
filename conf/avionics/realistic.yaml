# Delays, gain error, lag and sensor noise from the task's ranges (task.avionics).
defaults:
  - /schema/avionics@_here_: realistic
