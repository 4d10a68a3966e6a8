# @package _global_
task:
  name: pendulum
  file: pendulum.py
  constants: {dt_s: 0.05, max_steps: 600, a_per_s2: 1.0, tau_s: 0.1}
  baseline: {kp: 3.0, kd: 2.5}
