# A point-mass rocket in a vertical plane, with drag and mass depletion.
defaults:
  - /schema/dynamics@_here_: rocket

mass_kg: 55_000
specific_impulse_s: 443.0
standard_gravity_mps2: 9.81
gravity_mps2: 9.81
density_kgpm3: 1.225
drag_coefficient: 0.5
area_m2: 12.54
