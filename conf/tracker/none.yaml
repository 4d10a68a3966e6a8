# Run folders only.
defaults:
  - /schema/tracker@_here_: none
