# @package _global_
# Pinpoint powered descent on Mars (Gaudet and Linares).
defaults:
  - /schema/task@task: mars_landing
  - shared/mars_descent@_here_
  - override /dynamics: mars_nominal
  - override /randomization: envelope

task:
  start: # Table 3; downrange, crossrange, up
    position_m: [[0, 2000], [-1000, 1000], [2300, 2400]]
    velocity_mps: [[-70, -10], [-30, 30], [-90, -70]]
  # An observation is asinh(value / knee); null leaves SI units.
  observation_knees: [1.0, 1.0, 1.0, 2.0, 5.0] # velocity error, time to go, altitude
  baseline:
    position_gain: 6.0
    velocity_gain: 4.0
    time_weight_mps2: 3.71
    knows_mass: false # true: each episode's wet mass, as the paper's text has it
  ranges:
    envelope:
      mass_scale: {uniform: [0.95, 1.05]} # as for the paper's tables; its text says 10%
