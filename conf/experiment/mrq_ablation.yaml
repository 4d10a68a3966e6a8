# @package _global_
# Which parts of MR.Q matter on re-entry (Fabisch et al., Appendix G).
defaults:
  - override /task: reentry
  - override /algorithm: mrq

evaluation:
  episodes: 10
  validation_episodes: 10
  select: last

study:
  workstation:
    - steps=1e6 algorithm.preactivation_weight=0,1e-6,1e-5,1e-4
    - steps=1e6 algorithm.return_steps=1,5,10
    - steps=1e6 algorithm.reward_weight=0
    - steps=1e6 algorithm.dynamics_weight=0
    - steps=1e6 algorithm.dynamics_weight=0 algorithm.reward_weight=0 algorithm.terminal_weight=0
  paper:
    - steps=2.4e6 algorithm.preactivation_weight=0,1e-6,1e-5,1e-4
    - steps=2.4e6 algorithm.return_steps=1,5,10
    - steps=2.4e6 algorithm.reward_weight=0
    - steps=2.4e6 algorithm.dynamics_weight=0
    - steps=2.4e6 algorithm.dynamics_weight=0 algorithm.reward_weight=0 algorithm.terminal_weight=0

paper: # interquartile means over ten episodes, on the authors' vehicle
  - where:
      algorithm.preactivation_weight: 1.0e-5
      algorithm.return_steps: 3
      algorithm.dynamics_weight: 1.0
      algorithm.reward_weight: 0.1
    return: 10492
  - {where: {algorithm.preactivation_weight: 0.0}, return: 10587}
  - {where: {algorithm.preactivation_weight: 1.0e-6}, return: 10467}
  - {where: {algorithm.preactivation_weight: 1.0e-4}, return: 10570}
  - {where: {algorithm.return_steps: 1}, return: 3184}
  - {where: {algorithm.return_steps: 5}, return: 9250}
  - {where: {algorithm.return_steps: 10}, return: 4483}
  - {where: {algorithm.dynamics_weight: 1.0, algorithm.reward_weight: 0.0}, return: 10455}
  - {where: {algorithm.dynamics_weight: 0.0, algorithm.reward_weight: 0.1}, return: 10630}
  - {where: {algorithm.terminal_weight: 0.0}, return: 2987}
