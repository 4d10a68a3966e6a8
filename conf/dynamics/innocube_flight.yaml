# InnoCube as measured in orbit: weak, late and sticking wheels, and gyro-only attitude.
defaults:
  - innocube
  - _self_

name: innocube_flight
wheel_faults:
  strength: 1.0
shared_dipole_limit_am2: 0.35 # only one of the two sets of coils is in use
attitude_from_gyro: true
