# The rows of the README's table. Figures in braces are as in results/README.md.
#
# A row with a `task` takes its controllers and verdict from fair_fight.csv and the table
# beside it. `metric` decides it, by default the return, and `cost` is shown after the success rate.
# Any other row spells its cells out.

- name: "Docking: success, delta-v"
  task: docking
  cost: {delta_v_mps: "{:.2f} m/s"}
  paper: 67% # behind its interquartile mean of 0.842

- name: "Inspection: success, delta-v"
  task: inspection
  cost: {delta_v_mps: "{:.2f} m/s"}
  paper: at least 75%, 10.8 m/s

- name: "Re-entry: success, RMS alpha error"
  task: reentry
  cost: {alpha_error_rms_deg: "{:.2f}°"}
  paper: 93 to 100%

- name: "Mars, engine failure: success, fuel"
  task: mars_landing
  cost: {fuel_kg: "{:.0f} kg"}
  paper: 295 kg

- name: "Asteroid: success, fuel"
  task: asteroid_landing
  cost: {fuel_kg: "{:.2f} kg"}
  paper: 1.44 kg, from a harder start

- name: "CubeSat: slews settled, time of those"
  task: cubesat
  cost: {settling_s: "{:.1f} s"}
  paper: 36 to 38 s

- name: "Mars by radar, new map: success, fuel"
  paper: 219 kg, on a known map
  classical: "{radar_maps success_rate label=tuned .1%}, {radar_maps fuel_kg label=tuned .0f} kg"
  learned: "{radar_maps success_rate label=hybrid .1%}, {radar_maps fuel_kg label=hybrid .0f} kg, hybrid"
  verdict: "**{radar_maps_verdicts verdict label=hybrid metric=return}** in return, three seeds"

- name: "Earth to Mars: 95th-percentile delta-v"
  paper: 12.66 km/s
  classical: "{robust_transfer delta_v_p95_kmps label=direct randomization=gaussian .2f} km/s"
  learned: "{robust_transfer delta_v_p95_kmps label=ppo_from_lqr .2f} km/s"
  verdict: "none: one seed"

- name: "Rocket landing: 95th-percentile propellant"
  paper: 4,984 kg
  classical: "{robust_landing propellant_p95_kg label=direct randomization=gaussian ,.0f} kg"
  learned: "{robust_landing propellant_p95_kg label=ppo_from_lqr ,.0f} kg, infeasible"
  verdict: "none: one seed"
