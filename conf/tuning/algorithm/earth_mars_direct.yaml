# @package _global_
steps: 60_000
algorithm:
  objective: node_sum # as the paper's reward; it also keeps the worst flights cheap
  penalty: [15, 100] # with less, the first rounds give up on Mars
  noise_scale: 30.0 # without it the law comes to rely on a noise-free flight
evaluation:
  interval_steps: 15_000
  select: last # the algorithm chooses its law on a far larger ensemble than validation flies
