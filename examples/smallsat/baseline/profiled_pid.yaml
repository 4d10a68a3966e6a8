# The satellite's profiled PID, in C.
file: profiled_pid.c
tasks: [smallsat]
gains: # in the order in which the C code reads them
  torque_share: 0.7
  momentum_share: 0.7
  ramp_s: 2.4
  kp_per_s2: 0.16
  ki_per_s3: 0.016
  kd_per_s: 0.6
  notch_scale: 1.0
  notch_width: 0.6
  roll_off_hz: 0.9
constants: # macros for the C code; these are the shipped satellite's
  DT_S: ${task.dt_s}
  INERTIA_KGM2: [[18.0, 0.4, -0.3], [0.4, 14.0, 0.5], [-0.3, 0.5, 22.0]]
  WHEEL_AXES:
    - [0.5773502691896258, 0.5773502691896258, 0.5773502691896258]
    - [-0.5773502691896258, 0.5773502691896258, 0.5773502691896258]
    - [-0.5773502691896258, -0.5773502691896258, 0.5773502691896258]
    - [0.5773502691896258, -0.5773502691896258, 0.5773502691896258]
  TORQUE_NM: 0.08164965809277258 # in any direction, with one wheel lost
  MOMENTUM_NMS: 0.979795897113271
  RESONANCE_HZ: 0.8754631361493515 # the lowest, with the hub free
