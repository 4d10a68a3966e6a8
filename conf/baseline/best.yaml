# The task's strongest shipped law, with gains tuned on training cases.
name: best

# The last rule whose `when` fits the run's choices names the law, and may `set` its keys:
#   - when: {task: mars_landing, dynamics: [engine_failure, mass_variation]}
#     law: NAME
#     set: {gains: {GAIN: 1.0}}
# A task without a rule gets its own law.
rules:
  - {when: {task: docking}, law: fuel_mpc}
  - {when: {task: docking, actions: discrete}, law: dead_band}
  - {when: {task: mars_landing}, law: gated}
  - {when: {task: mars_radar}, law: radar_gated}
  - {when: {task: asteroid_landing}, law: field_dead_band}
  - {when: {task: cubesat}, law: braking_curve}
  - {when: {task: reentry}, law: rate_pid}
