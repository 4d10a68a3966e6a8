# @package _global_
# The docking claims on discrete thrust, with the compared cells alone (Hamilton et al.).
defaults:
  - override /task: docking

evaluation: # the paper's: the final policy, on 100 cases
  episodes: 100
  validation_episodes: 10
  select: last

steps: 5_000_000

# Each size is the `seeds_needed` of choice_docking_full. At 0.1 N, seven choices came nearest to
# the fuel of continuous thrust.
study:
  workstation:
    - label=three_choices actions=discrete actions.choices=3 task.thrust_limit_n=1.0 seed=range(100,131)
    - label=101_choices actions=discrete actions.choices=101 task.thrust_limit_n=1.0 seed=range(100,131)
    - label=continuous actions=continuous task.thrust_limit_n=1.0 seed=range(100,112)
    - label=uneven_5 actions=discrete actions.levels=[-1,-0.1,0,0.1,1] task.thrust_limit_n=1.0 seed=range(100,112)
    - >-
      label=uneven_9 actions=discrete actions.levels=[-1,-0.1,-0.01,-0.001,0,0.001,0.01,0.1,1]
      task.thrust_limit_n=1.0 seed=range(100,112)
    - label=weak_continuous actions=continuous task.thrust_limit_n=0.1 seed=range(100,126)
    - label=weak_seven_choices actions=discrete actions.choices=7 task.thrust_limit_n=0.1 seed=range(100,126)
