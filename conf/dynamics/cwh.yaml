# Linear relative motion about a chief in a circular orbit (Clohessy-Wiltshire-Hill).
defaults:
  - /schema/dynamics@_here_: cwh

mass_kg: 12.0
mean_motion_radps: 0.001027
