# actions.choices evenly spaced values an axis, or the listed actions.levels.
defaults:
  - /schema/actions@_here_: discrete

choices: 3 # evenly spaced values on each axis
levels: null # as shares of the limit, such as [-1, -0.1, 0, 0.1, 1]
