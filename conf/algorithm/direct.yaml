# For ensembles: optimise each node's affine law by gradients through the flights.
defaults:
  - /schema/algorithm@_here_: direct

num_gpus: 0
objective: total # the quantile of a flight's fuel; or node_sum, the sum of each node's quantile
rounds: 24 # between rounds, constraints are measured on the check ensemble
samples: [512, 2048, 4096] # the ensemble that is differentiated, over equal shares of `steps`
check_samples: 100_000 # the size of the check ensemble
penalty: [3, 100] # on violated constraints, in the first round and the last
cap_weight: 1.0 # of the caps among the constraints
noise_scale: 1.0 # design for this multiple of the task's process noise
margin_sigmas: 3.5 # aim below each risk by so many standard errors of sampling
cap_margin: 0.001 # and below the cap by this share
covariance_margin: 0.05 # and below the target covariance by this share
