# @package _global_
algorithm:
  discount: 0.995
