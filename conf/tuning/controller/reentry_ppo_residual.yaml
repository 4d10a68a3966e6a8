# @package _global_
controller:
  authority: 1.0 # as in the paper
algorithm:
  stream_weights: {precision: 2.0} # the paper's reward hardly notices an alpha error of 0.2 degrees
