# InnoCube's inertia with ideal wheels and sensors: no limits, no disturbances.
defaults:
  - innocube
  - _self_

name: rigid_body
wheel_min_torque_nm: 0.0
wheel_max_torque_nm: null
wheel_max_speed_rpm: null
torquer_max_dipole_am2: null
residual_dipole_am2: [0.0, 0.0, 0.0]
gyro_bias_std_dps: [0.0, 0.0, 0.0]
gyro_noise_std_dps: [0.0, 0.0, 0.0]
magnetometer_bias_std_ut: [0.0, 0.0, 0.0]
magnetometer_noise_std_ut: [0.0, 0.0, 0.0]
