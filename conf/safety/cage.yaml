# Clips commands, and latches the controller to idle on a breach or at the time limit.
defaults:
  - /schema/safety@_here_: cage

# By control or signal, laid over the task's own (task.limits). See docs/guides/safety-cage.md.
#   fx_N: {clip: 0.05}
#   speed_mps: {trip: 1.0}
#   t_s: {trip: 900}
limits: {}
