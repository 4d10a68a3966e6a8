# @package _global_
# Does memory help a landing? GRU unrolls against the MLP, with and without noise and delay.
defaults:
  - override /task: mars_landing

evaluation:
  episodes: 2000

# Each line is also run with realistic avionics, where the present measurement no longer says all.
study:
  workstation:
    - task=mars_landing dynamics=engine_failure,mass_variation avionics=ideal,realistic controller=baseline,rl seed=range(3)
    - task=mars_landing dynamics=engine_failure,mass_variation avionics=ideal,realistic network=gru network.unroll=1,20,60 seed=range(3)
    - task=asteroid_landing task.start.shape=box avionics=ideal,realistic controller=baseline,rl seed=range(3)
    - task=asteroid_landing task.start.shape=box avionics=ideal,realistic network=gru network.unroll=1,20,60 seed=range(3)
    - task=mars_radar task.pointing=velocity avionics=ideal,realistic seed=range(3)
    - task=mars_radar task.pointing=velocity avionics=ideal,realistic network=gru network.unroll=1,20,60 seed=range(3)
    # The paper's two discounts (Eq. 17) against either one alone.
    - >-
      label=low_discount task=mars_landing dynamics=engine_failure network=gru seed=range(3)
      algorithm.stream_discounts={landing:0.95,precision:0.95}
    - label=high_discount task=mars_landing dynamics=engine_failure network=gru seed=range(3) algorithm.discount=0.995
