# Recurrent policy and value function: the second hidden layer is a GRU.
defaults:
  - /schema/network@_here_: gru

# null: 10 x observations, their geometric mean, 10 x actions (5 for the value function).
hidden: null
value_hidden: null
activation: tanh
unroll: 20 # steps of back-propagation through time, from stored hidden states
critic: observation # or privileged: it also sees the true state and the dispersions
