# @package _global_
controller:
  authority: 1.0 # as in the paper
