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
  ours: {dynamics: mass_variation, network.unroll: 20}
  baseline: {controller: baseline, dynamics: mass_variation}
  command: spacectl train -m task=mars_landing dynamics=mass_variation controller=baseline,rl network=gru output=runs/mass_variation
  paper: {miss_m: 0.6, touchdown_speed_mps: 1.06, touchdown_speed_max_mps: 1.21, fuel_kg: 1227, success_rate: null}
  caveat: >-
    The shipped `mars_mass_variation`, against the paper's GRU with unroll 60. Ours has unroll 20,
    our own learning settings, compressed observations and a graded touchdown bonus in training only.

- study: Asteroid landing
  table: adaptive_landing.csv
  ours: {task: asteroid_landing, network.unroll: 20}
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

- study: Memory in landing
  table: landing_memory.csv
  command: spacectl train -m experiment=landing_memory output=runs/landing_memory
  metrics: [return, success_rate, miss_m, touchdown_speed_mps]
  caveat: >-
    2,000 cases, with our learning settings. The asteroid has the paper's start, and the radar points
    along the velocity, over other terrain than the paper's. No radar policy lands.
  groups:
    - {name: "Engine failure, MLP", where: {avionics: ideal, dynamics: engine_failure, network: mlp}, paper: {miss_m: 0.7}}
    - {name: "Engine failure, unroll 1", where: {avionics: ideal, dynamics: engine_failure, network.unroll: 1}, paper: {miss_m: 0.9}}
    - {name: "Engine failure, unroll 20", where: {avionics: ideal, dynamics: engine_failure, network.unroll: 20, label: null}, paper: {miss_m: 0.3}}
    - {name: "Engine failure, unroll 60", where: {avionics: ideal, dynamics: engine_failure, network.unroll: 60}, paper: {miss_m: 0.3}}
    - {name: "Engine failure, unroll 20, discount 0.95 alone", where: {label: low_discount}}
    - {name: "Engine failure, unroll 20, discount 0.995 alone", where: {label: high_discount}}
    - {name: "Mass variation, MLP", where: {avionics: ideal, dynamics: mass_variation, network: mlp}, paper: {miss_m: 0.7}}
    - {name: "Mass variation, unroll 1", where: {avionics: ideal, dynamics: mass_variation, network.unroll: 1}, paper: {miss_m: 0.4}}
    - {name: "Mass variation, unroll 20", where: {avionics: ideal, dynamics: mass_variation, network.unroll: 20}, paper: {miss_m: 0.6}}
    - {name: "Mass variation, unroll 60", where: {avionics: ideal, dynamics: mass_variation, network.unroll: 60}, paper: {miss_m: 0.6}}
    - {name: "Asteroid, MLP", where: {avionics: ideal, task: asteroid_landing, network: mlp}, paper: {miss_m: 0.2}}
    - {name: "Asteroid, unroll 1", where: {avionics: ideal, task: asteroid_landing, network.unroll: 1}, paper: {miss_m: 0.2}}
    - {name: "Asteroid, unroll 20", where: {avionics: ideal, task: asteroid_landing, network.unroll: 20}, paper: {miss_m: 0.2}}
    - {name: "Asteroid, unroll 60", where: {avionics: ideal, task: asteroid_landing, network.unroll: 60}, paper: {miss_m: 0.3}}
    - {name: "Radar, MLP", where: {avionics: ideal, task: mars_radar, network: mlp}, paper: {miss_m: 131}}
    - {name: "Radar, unroll 1", where: {avionics: ideal, task: mars_radar, network.unroll: 1}, paper: {miss_m: 114}}
    - {name: "Radar, unroll 20", where: {avionics: ideal, task: mars_radar, network.unroll: 20}, paper: {miss_m: 78}}
    - {name: "Radar, unroll 60", where: {avionics: ideal, task: mars_radar, network.unroll: 60}}

- study: Memory in landing, with noise and delay
  table: landing_memory.csv
  command: spacectl train -m experiment=landing_memory output=runs/landing_memory
  metrics: [return, success_rate, miss_m, touchdown_speed_mps]
  caveat: >-
    As above, but trained and tested with `avionics=realistic`.
  groups:
    - {name: "Engine failure, MLP", where: {avionics: realistic, dynamics: engine_failure, network: mlp}}
    - {name: "Engine failure, unroll 1", where: {avionics: realistic, dynamics: engine_failure, network.unroll: 1}}
    - {name: "Engine failure, unroll 20", where: {avionics: realistic, dynamics: engine_failure, network.unroll: 20}}
    - {name: "Engine failure, unroll 60", where: {avionics: realistic, dynamics: engine_failure, network.unroll: 60}}
    - {name: "Mass variation, MLP", where: {avionics: realistic, dynamics: mass_variation, network: mlp}}
    - {name: "Mass variation, unroll 1", where: {avionics: realistic, dynamics: mass_variation, network.unroll: 1}}
    - {name: "Mass variation, unroll 20", where: {avionics: realistic, dynamics: mass_variation, network.unroll: 20}}
    - {name: "Mass variation, unroll 60", where: {avionics: realistic, dynamics: mass_variation, network.unroll: 60}}
    - {name: "Asteroid, MLP", where: {avionics: realistic, task: asteroid_landing, network: mlp}}
    - {name: "Asteroid, unroll 1", where: {avionics: realistic, task: asteroid_landing, network.unroll: 1}}
    - {name: "Asteroid, unroll 20", where: {avionics: realistic, task: asteroid_landing, network.unroll: 20}}
    - {name: "Asteroid, unroll 60", where: {avionics: realistic, task: asteroid_landing, network.unroll: 60}}
    - {name: "Radar, MLP", where: {avionics: realistic, task: mars_radar, network: mlp}}
    - {name: "Radar, unroll 1", where: {avionics: realistic, task: mars_radar, network.unroll: 1}}
    - {name: "Radar, unroll 20", where: {avionics: realistic, task: mars_radar, network.unroll: 20}}
    - {name: "Radar, unroll 60", where: {avionics: realistic, task: mars_radar, network.unroll: 60}}
