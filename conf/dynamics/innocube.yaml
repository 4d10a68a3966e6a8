# InnoCube as modelled for training its flight agent (Djebko et al.).
defaults:
  - /schema/dynamics@_here_: innocube

inertia_kgm2: [0.0428, 0.0422, 0.00985] # principal moments, wheels included
wheel_inertia_kgm2: 5.68e-5
wheel_min_torque_nm: 1.5e-5 # smaller commands do nothing
wheel_max_torque_nm: 2.0e-3 # null, here and below: no limit
wheel_max_speed_rpm: 16384.0
# Measured from the flight telemetry. Pairs are uniform ranges, drawn for each wheel.
wheel_faults:
  strength: 0.0 # 0: none of them; 1: as measured
  gain: [0.75, 1.0]
  low_speed_rpm: [20.0, 50.0, 100.0] # below each of these speeds ...
  low_speed_gain: [0.18, 0.66, 0.82] # ... the gain shrinks by this further factor
  dead_time_s: [4.0, 20.0] # after power-on, which is the start of an episode
  latency_s: [0.0, 0.3]
  stall_probability: 0.125 # at each zero crossing
  stall_s: [2.0, 14.0]
  spike_probability: 0.0035 # in each speed reading below spike_below_rpm
  spike_below_rpm: 120.0
  spike_rpm: [50.0, 510.0]
torquer_max_dipole_am2: 0.35
residual_dipole_am2: [-0.459, -0.024, 0.069]
compensation_error: 0.25 # the largest share by which each axis is over- or undercompensated
shared_dipole_limit_am2: null # on the command plus the compensation
gyro_bias_dps: [0.0, 0.0, 0.0] # measured minus true rate, after the on-board correction
gyro_bias_std_dps: [0.0201, 0.0142, 0.0977] # drawn once an episode
gyro_noise_std_dps: [0.0138, 0.0112, 0.0106]
magnetometer_bias_std_ut: [0.0548, 0.0848, 0.0758]
magnetometer_noise_std_ut: [0.00865, 0.00907, 0.0113]
attitude_from_gyro: false # true: the attitude known on board is the integrated gyro rate
orbit: # uniform ranges; node, perigee, anomaly and the Earth's angle take any value
  mean_altitude_km: [508.5, 518.5]
  eccentricity: [6.63e-4, 1.063e-3]
  inclination_deg: [97.40, 97.46]
earth_dipole_nt: [-29350.0, -1410.3, 4545.5] # g10, g11 and h11 of IGRF-14 at 2025.0
