# @package _global_
# Near Table 1's sizes, in the multiples of 16 that run fastest.
network:
  hidden: [48, 32, 32]
  value_hidden: [48, 32, 16]
