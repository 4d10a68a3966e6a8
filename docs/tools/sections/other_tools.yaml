- study: CubeSat slews in Basilisk
  table: basilisk.csv
  command: .venv-basilisk/bin/python studies/basilisk.py
  metrics: [success_rate, settling_s, steady_error_deg, return, settling_difference_max_s]
  groups:
    - {name: "Shipped policy, our plant", where: {controller: policy, plant: spacectl}}
    - {name: "Shipped policy, Basilisk", where: {controller: policy, plant: basilisk}}
    - {name: "Shipped policy, Basilisk with friction", where: {controller: policy, plant: basilisk with friction}}
    - {name: "Best law, our plant", where: {controller: best law, plant: spacectl}}
    - {name: "Best law, Basilisk", where: {controller: best law, plant: basilisk}}
    - {name: "Best law, Basilisk with friction", where: {controller: best law, plant: basilisk with friction}}
  caveat: >-
    The same 200 slews at nominal inertia, in Basilisk 2.12.1; the last column is the largest change of
    any case from our plant. The sensor errors are ours throughout. "With friction" adds the gravity
    gradient and an assumed wheel friction, 1% of the largest torque at 500 rpm, which our plant lacks.
