# The controller reads the measurements as they are.
defaults:
  - /schema/navigation@_here_: none
