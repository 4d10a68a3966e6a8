# @package _global_
# How the flap and thruster costs trade effort for tracking (Fabisch et al., Appendix C.1).
defaults:
  - override /task: reentry
  - override /algorithm: mrq

evaluation:
  episodes: 10
  validation_episodes: 10
  select: last

study:
  workstation:
    - steps=1e6 task.reward.flap_weight=0.005,0.05,0.5
    - steps=1e6 task.reward.thruster_weight=0.1,3
  paper: # the text names flap weights of 0.03, 0.05, 0.2 and 0.5, and a thruster weight of 1
    - steps=2.4e6 task.reward.flap_weight=0.001,0.01,0.03,0.05,0.1,0.2,0.5
    - steps=2.4e6 task.reward.thruster_weight=0.001,0.01,0.1,0.5,2,5
