# The Mars lander with larger engines, one of which has failed in half of all episodes.
defaults:
  - mars_nominal

name: engine_failure
min_thrust_n: 4000.0
max_thrust_n: 24000.0
failure_probability: 0.5
