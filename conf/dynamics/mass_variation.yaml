# The Mars lander with a sixth of the specific impulse, so that it burns most of its mass.
defaults:
  - mars_nominal

name: mass_variation
isp_s: 35.0
