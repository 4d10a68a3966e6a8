# @package _global_
# Memory and the worst touchdown, with the paper's settings (Gaudet and Linares).
defaults:
  - override /task: mars_landing
  - override /budget: paper

steps: 9_000_000

evaluation:
  episodes: 10_000 # a worst case grows with their number, so it is the paper's

# At the spread of landing_memory, seven seeds tell the paper's difference. With engine failure
# they also tell equality within 1 m/s, which with a varying mass would take 17.
study:
  paper:
    - label=failure_mlp network=mlp dynamics=engine_failure seed=range(100,107)
    - label=failure_unroll_1 dynamics=engine_failure network=gru network.unroll=1 seed=range(100,107)
    - label=failure_unroll_60 dynamics=engine_failure network=gru network.unroll=60 seed=range(100,107)
    - label=mass_mlp network=mlp dynamics=mass_variation seed=range(100,107)
    - label=mass_unroll_1 dynamics=mass_variation network=gru network.unroll=1 seed=range(100,107)
    - label=mass_unroll_60 dynamics=mass_variation network=gru network.unroll=60 seed=range(100,107)
