# @package _global_
# A satellite from its mass-properties sheet. What is left out stays as in task=smallsat.
defaults: [smallsat]

task:
  inertia_kgm2: [[19.2, 0.3, -0.2], [0.3, 14.6, 0.4], [-0.2, 0.4, 21.5]]
  modes:
    - {frequency_hz: 0.85, damping: 0.005, coupling_sqrt_kgm: [1.6, 0.0, 0.2]}
    - {frequency_hz: 2.1, damping: 0.01, coupling_sqrt_kgm: [0.0, 0.7, 1.3]}
  pointing: {tolerance_deg: 0.03}
