# @package _global_
# A landing's two discounts against either alone (Gaudet and Linares, Eq. 17).
defaults:
  - override /task: mars_landing
  - override /dynamics: engine_failure
  - override /network: gru

steps: 8_000_000

evaluation:
  episodes: 2000

study:
  workstation: # the `seeds_needed` of landing_memory
    - label=two_discounts seed=range(100,121)
    - label=low_discount algorithm.stream_discounts={landing:0.95,precision:0.95} seed=range(100,121)
    - label=high_discount algorithm.discount=0.995 seed=range(100,121)
