- study: Mars landing with engine failure
  table: adaptive_landing.csv
  ours: {label: failure_refined}
  baseline: {controller: baseline, dynamics: engine_failure}
  command: spacectl train -m experiment=adaptive_landing output=runs/landing
  paper: {miss_m: 0.3, touchdown_speed_mps: 1.0, touchdown_speed_max_mps: 1.16, fuel_kg: 295, success_rate: null}
  caveat: >-
    The shipped `mars_engine_failure`, against the paper's GRU with unroll 60. Ours has unroll 20,
    our own learning settings, compressed observations and a graded touchdown bonus in training
    only. Steps and time are its second stage's.

- study: Mars landing with mass variation
  table: adaptive_landing.csv
  ours: {dynamics: mass_variation, network: gru}
  baseline: {controller: baseline, dynamics: mass_variation}
  command: spacectl train -m task=mars_landing dynamics=mass_variation controller=baseline,rl network=gru output=runs/mass_variation
  paper: {miss_m: 0.6, touchdown_speed_mps: 1.06, touchdown_speed_max_mps: 1.21, fuel_kg: 1227, success_rate: null}
  caveat: >-
    The shipped `mars_mass_variation`, against the paper's GRU with unroll 60. Ours has unroll 20,
    our own learning settings, compressed observations and a graded touchdown bonus in training only.

- study: Asteroid landing
  table: adaptive_landing.csv
  ours: {task: asteroid_landing, network: gru}
  baseline: {controller: baseline, task: asteroid_landing}
  command: spacectl train -m task=asteroid_landing controller=baseline,rl network=gru output=runs/asteroid
  paper: {miss_m: 0.3, touchdown_speed_mps: 0.042, fuel_kg: 1.44, success_rate: null}
  caveat: >-
    The shipped `asteroid`, trained as the Mars policies are, against the paper's GRU with unroll 60.
    The start is that of the authors' code. Its lead in fuel is that easier start's: from
    [the paper's](#best-classical-laws-asteroid-from-the-papers-start) it uses
    {classical fuel_kg study=asteroid_box source=asteroid .2f} kg.

- study: Mars landing by radar altimeter
  table: adaptive_landing.csv
  ours: {label: radar_refined}
  command: spacectl train -m experiment=adaptive_landing output=runs/landing
  paper: {miss_m: 0.3, touchdown_speed_mps: 1.61, touchdown_speed_max_mps: 64.84, fuel_kg: 219, success_rate: null}
  caveat: >-
    The shipped `mars_radar`, with beams pointed at the target, against the paper's GRU with unroll
    20. Our terrain is synthetic, so this is not like for like, and training is as for the other Mars
    policies. Steps and time are its second stage's.
