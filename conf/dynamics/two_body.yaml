# Nonlinear relative motion about a chief in an elliptic orbit.
defaults:
  - /schema/dynamics@_here_: two_body

mass_kg: 12.0
mean_motion_radps: 0.001027
eccentricity: 0.05
start_anomaly_deg: [0, 360] # the chief's true anomaly, drawn uniformly; 0 is periapsis
mu_m3ps2: 3.986004418e14
planet_radius_m: 6_378_137
