# Any value within the limits.
defaults:
  - /schema/actions@_here_: continuous

choices: null
levels: null
