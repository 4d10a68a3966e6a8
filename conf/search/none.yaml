# Run every point of the sweep.
defaults:
  - /schema/search@_here_: none
