# A 2,000 kg Mars lander with a throttled engine (Gaudet and Linares).
defaults:
  - /schema/dynamics@_here_: mars_nominal

mass_kg: 2000.0
dry_mass_kg: 200.0
isp_s: 210.0 # this and the next gave the paper's tables; its text prints 225 and 9.8
reference_gravity_mps2: 9.81
gravity_mps2: 3.7114
min_thrust_n: 2000.0
max_thrust_n: 15000.0
failure_probability: 0.0 # of an episode flown with a failed engine
failure_lateral_divisor: 2.0 # of thrust on x or y, at even odds
failure_vertical_divisor: 1.5
force_noise_n: 0.0 # standard deviation on each axis, drawn every substep
substeps: 4
