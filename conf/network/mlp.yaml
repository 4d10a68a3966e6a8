# Separate multilayer perceptrons for policy and value.
defaults:
  - /schema/network@_here_: mlp

hidden: [64, 64] # null: three layers sized from the observations and actions, as for gru
value_hidden: null # null: as `hidden`
activation: tanh # or relu, elu, silu; null: the algorithm's own
