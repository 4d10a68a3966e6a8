# @package _global_
# Discrete against continuous thrust in docking (Hamilton et al.).
defaults:
  - override /task: docking

evaluation: # the paper's: the final policy, on 100 cases
  episodes: 100
  validation_episodes: 10
  select: last

study:
  workstation:
    - controller=baseline task.thrust_limit_n=1.0,0.1
    - actions=continuous task.thrust_limit_n=1.0,0.1 seed=range(3) steps=3e6
    - actions=discrete actions.choices=3,9,101 task.thrust_limit_n=1.0,0.1 seed=range(3) steps=3e6
  paper:
    - controller=baseline task.thrust_limit_n=1.0,0.1
    - actions=continuous task.thrust_limit_n=1.0,0.1 seed=range(10) steps=5e6
    - actions=discrete actions.choices=3,5,7,9,11,21,31,41,51,101 task.thrust_limit_n=1.0,0.1 seed=range(10) steps=5e6
    - label=uneven_5 actions=discrete actions.levels=[-1,-0.1,0,0.1,1] task.thrust_limit_n=1.0 seed=range(10) steps=5e6
    - label=uneven_9 actions=discrete actions.levels=[-1,-0.1,-0.01,-0.001,0,0.001,0.01,0.1,1] task.thrust_limit_n=1.0 seed=range(10) steps=5e6

# Tables V and VI. Their delta-v is left out, as much of it exceeds what the thrusters can give.
# They are interquartile means of episodes. A success rate here is 0.25 + half the printed figure;
# a printed 0 or 1 only bounds the rate, and is left out.
paper:
  - {where: {actions: continuous, task.thrust_limit_n: 1.0}, return: 1.4105, success_rate: 0.535, episode_steps: 1780.944}
  - {where: {label: uneven_9, task.thrust_limit_n: 1.0}, return: 1.9307, episode_steps: 876.132}
  - {where: {label: uneven_5, task.thrust_limit_n: 1.0}, return: 2.0274, episode_steps: 747.38}
  - {where: {actions.choices: 101, task.thrust_limit_n: 1.0}, return: 2.1488, episode_steps: 671.596}
  - {where: {actions.choices: 51, task.thrust_limit_n: 1.0}, return: 1.7891, success_rate: 0.739, episode_steps: 927.566}
  - {where: {actions.choices: 41, task.thrust_limit_n: 1.0}, return: 2.107, episode_steps: 728.69}
  - {where: {actions.choices: 31, task.thrust_limit_n: 1.0}, return: 2.1907, episode_steps: 774.518}
  - {where: {actions.choices: 21, task.thrust_limit_n: 1.0}, return: 1.5185, success_rate: 0.651, episode_steps: 1220.52}
  - {where: {actions.choices: 11, task.thrust_limit_n: 1.0}, return: 1.2417, success_rate: 0.51, episode_steps: 1610.08}
  - {where: {actions.choices: 9, actions.levels: null, task.thrust_limit_n: 1.0}, return: 0.884, success_rate: 0.412, episode_steps: 1717.72}
  - {where: {actions.choices: 7, task.thrust_limit_n: 1.0}, return: 0.7117, episode_steps: 2000.0}
  - {where: {actions.choices: 5, actions.levels: null, task.thrust_limit_n: 1.0}, return: 0.6349, episode_steps: 2000.0}
  - {where: {actions.choices: 3, task.thrust_limit_n: 1.0}, return: 0.6934, episode_steps: 2000.0}
  - {where: {actions: continuous, task.thrust_limit_n: 0.1}, return: 1.8289, success_rate: 0.671, episode_steps: 1497.154}
  - {where: {actions.choices: 101, task.thrust_limit_n: 0.1}, return: 1.6612, success_rate: 0.61, episode_steps: 1212.808}
  - {where: {actions.choices: 51, task.thrust_limit_n: 0.1}, return: 0.7218, success_rate: 0.272, episode_steps: 1948.042}
  - {where: {actions.choices: 41, task.thrust_limit_n: 0.1}, return: 1.8428, success_rate: 0.638, episode_steps: 1124.558}
  - {where: {actions.choices: 31, task.thrust_limit_n: 0.1}, return: 1.4687, success_rate: 0.552, episode_steps: 1321.878}
  - {where: {actions.choices: 21, task.thrust_limit_n: 0.1}, return: 1.7366, success_rate: 0.669, episode_steps: 1268.57}
  - {where: {actions.choices: 11, task.thrust_limit_n: 0.1}, return: 1.7699, success_rate: 0.714, episode_steps: 912.868}
  - {where: {actions.choices: 9, task.thrust_limit_n: 0.1}, return: 1.4149, success_rate: 0.574, episode_steps: 1242.01}
  - {where: {actions.choices: 7, task.thrust_limit_n: 0.1}, return: 1.8318, success_rate: 0.641, episode_steps: 1128.162}
  - {where: {actions.choices: 5, task.thrust_limit_n: 0.1}, return: 2.0283, episode_steps: 886.076}
  - {where: {actions.choices: 3, task.thrust_limit_n: 0.1}, return: 0.6064, episode_steps: 2000.0}
