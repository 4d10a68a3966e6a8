# Commands reach the plant unchanged.
defaults:
  - /schema/safety@_here_: none
