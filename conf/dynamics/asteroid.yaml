# A 500 kg lander with pulsed thrusters, in the rotating frame of an asteroid.
defaults:
  - /schema/dynamics@_here_: asteroid

mass_kg: 500.0
dry_mass_kg: 200.0
isp_s: 210.0
reference_gravity_mps2: 9.81
max_thrust_n: 2.0 # on each axis
firing_share: 0.3333333333333333 # an axis fires when its command exceeds this share of its thrust
target_from_centre_m: [0.0, 0.0, 250.0]
force_noise_n: 0.0 # standard deviation on each axis, drawn every substep
substeps: 12
