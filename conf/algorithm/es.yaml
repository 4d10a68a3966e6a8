# Evolution strategies on a small network's weights: they need a metric, and no reward.
defaults:
  - /schema/algorithm@_here_: es

num_gpus: 0
num_env_runners: 0 # remote workers, which share each generation with the run's own process
pairs: null # of networks in a generation; null: 32 to 1,024, for about 150 generations
spread: 0.1 # of the weights about the centre, at most: it shrinks while the pairs do badly
learning_rate: 1.0 # the largest step of a weight in a generation, as a share of the spread
final_spread_factor: 0.2 # the spread falls geometrically to this multiple over `steps`
final_learning_rate_factor: 0.3 # the rate moves linearly to this multiple
