- study: Best classical laws, docking
  table: classical.csv
  where: {study: docking}
  metrics: [success_rate, violation_rate, delta_v_mps, episode_steps, return]
  command: python studies/classical.py docking
  caveat: >-
    Here and in the next tables, all rows meet the same test cases, which were not used to choose
    any law or policy. A policy is the one shipped seed. The default law is the paper's, except in
    docking and inspection, whose paper has none. The best law is `baseline=best`.

- study: Best classical laws, inspection
  table: classical.csv
  where: {study: inspection}
  metrics: [success_rate, delta_v_mps, episode_steps, return]
  command: python studies/classical.py inspection

- study: Best classical laws, Mars with engine failure
  table: classical.csv
  where: {study: engine_failure}
  metrics: &landing [success_rate, miss_m, touchdown_speed_mps, fuel_kg, return]
  command: python studies/classical.py engine_failure
  caveat: >-
    The return mostly pays for following a velocity field, as the policy and the field tracker do.
    The gated law is tuned for fuel and ignores the field.

- study: Best classical laws, Mars with mass variation
  table: classical.csv
  where: {study: mass_variation}
  metrics: *landing
  command: python studies/classical.py mass_variation

- study: Best classical laws, Mars by radar
  table: classical.csv
  where: {study: radar}
  metrics: *landing
  command: python studies/classical.py radar

- study: Best classical laws, asteroid
  table: classical.csv
  where: {study: asteroid}
  metrics: *landing
  command: python studies/classical.py asteroid

- study: Best classical laws, asteroid from the paper's start
  table: classical.csv
  where: {study: asteroid_box}
  metrics: [success_rate, miss_m, miss_max_m, touchdown_speed_mps, fuel_kg]
  command: python studies/classical.py asteroid_box
  caveat: >-
    The box of the paper's Table 5, for which nothing here was trained or tuned. There its policy uses
    1.44 kg, and DR/DV 1.66 kg with a worst miss of 1,811 m.

- study: Best classical laws, CubeSat slews
  table: classical.csv
  where: {study: slews}
  metrics: &slews [success_rate, settling_s, steady_error_deg, return]
  command: python studies/classical.py slews

- study: Best classical laws, CubeSat with faulty wheels
  table: classical.csv
  where: {study: faulty_wheels}
  metrics: *slews
  command: python studies/classical.py faulty_wheels

- study: Best classical laws, CubeSat momentum
  table: classical.csv
  where: {study: momentum}
  metrics: [success_rate, wheel_error_rpm, settling_s]
  command: |
    spacectl train -m experiment=lelar output=runs/lelar
    python studies/classical.py momentum
  caveat: >-
    The wheels' mean distance from 500 rpm over 5,000 s, on the test cases of the `lelar` preset,
    from which the learned rows come. The last row shows what happens without any dumping.

- study: Best classical laws, re-entry
  table: classical.csv
  where: {study: reentry}
  metrics: [success_rate, alpha_error_rms_deg, mu_error_rms_deg, return]
  command: python studies/classical.py reentry
