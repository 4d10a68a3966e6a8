# @package _global_
steps: 60_000
algorithm:
  cap_weight: 5.0
evaluation:
  interval_steps: 15_000
  select: last # the algorithm chooses its law on a far larger ensemble than validation flies
