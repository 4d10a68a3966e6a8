# A multiplicative Kalman filter for attitude and gyro bias, on a measured quaternion and rates.
defaults:
  - /schema/navigation@_here_: mekf

gyro: null # the names of the three body rates; null: the measurements after the quaternion
attitude_noise_deg: null # what the filter assumes; null, here and below: as the task declares
gyro_noise_dps: null
gyro_bias_dps: null
gyro_random_walk_dps: null # in one second
bend_share: 0.08 # of the rate's second difference: the doubt about what happened between samples
