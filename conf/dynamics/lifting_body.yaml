# A lifting body with two flaps and yaw thrusters. Its aerodynamics are an invented stand-in.
defaults:
  - /schema/dynamics@_here_: lifting_body

aero_csv: null # your own table (docs/tasks/reentry.md); null: the stand-in
mass_kg: 1640.0
inertia_kg_m2: [492.0, 2247.0, 2358.0]
area_m2: 7.26
length_m: 4.4
flaps:
  bandwidth_radps: 30.0
  damping_ratio: 0.7
  rate_limit_degps: 15.0
  limit_deg: 25.0 # of each flap, and of the symmetric command
  delta_a_limit_deg: 12.5 # of the antisymmetric command
yaw_torque_limit_nm: 300.0
ticks_per_step: 10 # integration steps in a control step
delay_ticks: 3 # until a command reaches the actuators
sensor_lag_s: 0.02
earth_radius_m: 6_371_000.0
earth_gm_m3ps2: 3.986004418e+14
earth_rate_radps: 7.292115e-5
