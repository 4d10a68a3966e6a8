# @package _global_
steps: 1_000_000

task:
  name: slew
  file: slew.py
  fmu:
    file: slew.fmu
    dt_s: 1.0
    substeps: 1
    max_steps: 120
    hosting: auto
    timeout_s: 300.0
    inputs:
      torque_Nm: {variable: torque, low: -0.05, high: 0.05}
    outputs:
      angle_rad: {variable: angle, noise: 1.0e-3}
      rate_radps: {variable: rate, noise: 1.0e-4}
    parameters:
      inertia_kgm2: {variable: inertia, nominal: 10.0}
      disturbance_nm: {variable: disturbance, nominal: 0.0}
      fault: {variable: fault, nominal: 0.0}
    truth: {impulse_Nms: impulse}
  constants: {step_cost: 0.0}
  baseline: {kp_nm_per_rad: 1.0, kd_nms_per_rad: 7.0}
  ranges:
    envelope:
      inertia_kgm2: {uniform: [8.0, 12.0]}
      disturbance_nm: {uniform: [-0.005, 0.005]}
