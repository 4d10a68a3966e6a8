# Separate multilayer perceptrons for policy and value.
defaults:
  - /schema/network@_here_: mlp

hidden: [64, 64] # the layers' widths; null: three, sized from the observations and actions
value_hidden: null # null: as `hidden`
activation: tanh # or relu, elu, silu; null: the algorithm's own
critic: observation # or privileged: it also sees the true state and the dispersions
