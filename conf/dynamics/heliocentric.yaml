# Keplerian motion about the Sun, between impulses.
defaults:
  - /schema/dynamics@_here_: heliocentric

mu_km3ps2: 1.32712440018e+11
length_unit_km: 149_597_870.7 # with the circular speed there, the unit of the covariance penalty
