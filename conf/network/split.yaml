# A separate perceptron for each group of actions, each ACTIVE, FROZEN or DISABLED.
defaults:
  - /schema/network@_here_: split

hidden: [64, 64] # of the subnetworks that give none
value_hidden: null # null: as `hidden`
activation: tanh
# By name, such as `thrusters: {actions: [0, 1], state: FROZEN, hidden: [32], output_gain: 0.01}`.
subnetworks: {} # empty: an ACTIVE one for each action
critic: observation # or privileged: it also sees the true state and the dispersions
