# A learned policy commands the actuators.
defaults:
  - /schema/controller@_here_: rl
  - shared/objective@_here_
