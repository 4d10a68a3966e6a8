# @package _global_
# Discrete against continuous thrust in inspection (Hamilton et al.).
defaults:
  - override /task: inspection

evaluation: # the paper's: the final policy, on 100 cases
  episodes: 100
  validation_episodes: 10
  interval_steps: 500_000
  select: last

algorithm:
  discount: 0.99
  initial_log_std: -0.5 # as wide as a uniform choice, so that no kind of action has a head start

# With fewer steps, the fuel curriculum runs faster in proportion.
study:
  workstation:
    - controller=baseline task.thrust_limit_n=1.0,0.1
    - actions=continuous task.thrust_limit_n=1.0,0.1 seed=range(3) steps=1.5e6 task.curriculum.interval_steps=450
    - actions=discrete actions.choices=3,9,101 task.thrust_limit_n=1.0,0.1 seed=range(3) steps=1.5e6 task.curriculum.interval_steps=450
  paper:
    - controller=baseline task.thrust_limit_n=1.0,0.1
    - actions=continuous task.thrust_limit_n=1.0,0.1 seed=range(10) steps=5e6
    - actions=discrete actions.choices=3,5,7,9,11,21,31,41,51,101 task.thrust_limit_n=1.0,0.1 seed=range(10) steps=5e6
    # The paper tries these two on docking only.
    - label=uneven_5 actions=discrete actions.levels=[-1,-0.1,0,0.1,1] task.thrust_limit_n=1.0 seed=range(10) steps=5e6
    - label=uneven_9 actions=discrete actions.levels=[-1,-0.1,-0.01,-0.001,0,0.001,0.01,0.1,1] task.thrust_limit_n=1.0 seed=range(10) steps=5e6

# Tables III and IV.
# They are interquartile means of episodes. A success rate here is 0.25 + half the printed figure;
# a printed 0 or 1 only bounds the rate, and is left out.
paper:
  - {where: {actions: continuous, task.thrust_limit_n: 1.0}, return: 7.8198, inspected_points: 95.81, success_rate: 0.474, delta_v_mps: 13.0222, episode_steps: 323.98}
  - {where: {actions.choices: 101, task.thrust_limit_n: 1.0}, return: 7.0945, inspected_points: 90.176, success_rate: 0.338, delta_v_mps: 15.2489, episode_steps: 271.516}
  - {where: {actions.choices: 51, task.thrust_limit_n: 1.0}, return: 7.7759, inspected_points: 93.38, success_rate: 0.483, delta_v_mps: 12.0699, episode_steps: 292.3}
  - {where: {actions.choices: 41, task.thrust_limit_n: 1.0}, return: 8.7482, inspected_points: 96.102, success_rate: 0.46, delta_v_mps: 5.662, episode_steps: 325.44}
  - {where: {actions.choices: 31, task.thrust_limit_n: 1.0}, return: 8.4412, inspected_points: 94.64, success_rate: 0.467, delta_v_mps: 6.1217, episode_steps: 301.928}
  - {where: {actions.choices: 21, task.thrust_limit_n: 1.0}, return: 8.8244, inspected_points: 93.968, success_rate: 0.441, delta_v_mps: 4.7953, episode_steps: 294.198}
  - {where: {actions.choices: 11, task.thrust_limit_n: 1.0}, return: 8.8792, inspected_points: 94.936, success_rate: 0.468, delta_v_mps: 5.1757, episode_steps: 300.084}
  - {where: {actions.choices: 9, actions.levels: null, task.thrust_limit_n: 1.0}, return: 8.6939, inspected_points: 92.804, success_rate: 0.39, delta_v_mps: 5.015, episode_steps: 285.528}
  - {where: {actions.choices: 7, task.thrust_limit_n: 1.0}, return: 8.7802, inspected_points: 94.894, success_rate: 0.499, delta_v_mps: 5.6317, episode_steps: 295.616}
  - {where: {actions.choices: 5, actions.levels: null, task.thrust_limit_n: 1.0}, return: 9.0643, inspected_points: 98.306, success_rate: 0.565, delta_v_mps: 6.2467, episode_steps: 330.052}
  - {where: {actions.choices: 3, task.thrust_limit_n: 1.0}, return: 8.7449, inspected_points: 96.388, success_rate: 0.483, delta_v_mps: 7.1767, episode_steps: 309.28}
  - {where: {actions: continuous, task.thrust_limit_n: 0.1}, return: 8.7324, inspected_points: 99.0, delta_v_mps: 10.8143, episode_steps: 333.496}
  - {where: {actions.choices: 101, task.thrust_limit_n: 0.1}, return: 8.3228, inspected_points: 89.098, delta_v_mps: 5.7558, episode_steps: 312.282}
  - {where: {actions.choices: 51, task.thrust_limit_n: 0.1}, return: 8.6179, inspected_points: 92.516, delta_v_mps: 5.8669, episode_steps: 322.662}
  - {where: {actions.choices: 41, task.thrust_limit_n: 0.1}, return: 8.4393, inspected_points: 90.492, delta_v_mps: 5.8385, episode_steps: 319.386}
  - {where: {actions.choices: 31, task.thrust_limit_n: 0.1}, return: 8.6998, inspected_points: 94.136, success_rate: 0.286, delta_v_mps: 6.5631, episode_steps: 343.786}
  - {where: {actions.choices: 21, task.thrust_limit_n: 0.1}, return: 8.4793, inspected_points: 90.526, delta_v_mps: 5.3385, episode_steps: 324.068}
  - {where: {actions.choices: 11, task.thrust_limit_n: 0.1}, return: 8.7238, inspected_points: 94.034, success_rate: 0.296, delta_v_mps: 6.1293, episode_steps: 335.342}
  - {where: {actions.choices: 9, task.thrust_limit_n: 0.1}, return: 8.5916, inspected_points: 92.73, success_rate: 0.285, delta_v_mps: 6.0518, episode_steps: 334.318}
  - {where: {actions.choices: 7, task.thrust_limit_n: 0.1}, return: 8.4511, inspected_points: 91.23, success_rate: 0.27, delta_v_mps: 6.0729, episode_steps: 321.638}
  - {where: {actions.choices: 5, task.thrust_limit_n: 0.1}, return: 8.6838, inspected_points: 94.988, success_rate: 0.363, delta_v_mps: 7.2322, episode_steps: 344.036}
  - {where: {actions.choices: 3, task.thrust_limit_n: 0.1}, return: 8.9796, inspected_points: 96.698, success_rate: 0.479, delta_v_mps: 5.1738, episode_steps: 334.572}
