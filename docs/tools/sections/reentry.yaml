- study: Re-entry architectures
  table: reentry_architectures.csv
  command: spacectl train experiment=reentry_architectures
  metrics: [success_rate, alpha_error_p98_deg, mu_error_p98_deg, return]
  caveat: >-
    300 envelope contexts. The vehicle is a stand-in, tuned so that its PID fails about as often as
    the paper's; ours is PPO with training aids, where the paper has MR.Q.
    One of the residual's settings was chosen after seeing a test result.
  groups:
    - name: PID, standard
      where: &standard {controller: baseline, task.baseline.tuning: standard}
      paper: {success_rate: 0.79, alpha_error_p98_deg: 2.96, mu_error_p98_deg: 2.35}
    - &gentle
      name: PID, gentle
      where: {controller: baseline, task.baseline.tuning: gentle}
    - name: Residual
      where: {controller: residual}
      paper: {success_rate: 0.933, alpha_error_p98_deg: 0.71, mu_error_p98_deg: 1.06}
    - name: Pure RL
      where: {controller: rl}
      paper: {success_rate: 0.99, alpha_error_p98_deg: 0.83, mu_error_p98_deg: 2.08}
    - {name: Gain scheduling, where: {controller: gain_scheduling}}

- study: Re-entry across the envelope, five seeds
  table: reentry_envelope.csv
  command: spacectl train experiment=reentry_envelope
  metrics: [success_rate, alpha_error_p98_deg, return]
  caveat: The same 300 contexts. Gain scheduling explores smoothly here, and looks further ahead.
  groups:
    - {name: "PID, standard", where: *standard}
    - *gentle
    - {name: Residual, where: {controller: residual}}
    - {name: Pure RL, where: {controller: rl}}
    - {name: Gain scheduling, where: {controller: gain_scheduling}}

- study: Re-entry from the nominal vehicle, with one reward
  table: reentry_nominal.csv
  command: spacectl train experiment=reentry_nominal
  metrics: [success_rate, return]
  caveat: The same 300 contexts. The supervisor hands over to the standard PID for good.
  groups:
    - {name: "PID, standard", where: *standard}
    - *gentle
    - {name: Residual, where: {controller: residual, label: null}}
    - {name: "Residual, supervised", where: {label: supervised}}
    - {name: Pure RL, where: {controller: rl}}
    - {name: Gain scheduling, where: {controller: gain_scheduling}}

- study: Re-entry schedulers under MR.Q
  table: claim_schedulers.csv
  command: spacectl train -m experiment=claim_schedulers
  metrics: [success_rate, return, worst_return]
  caveat: Worst return is each seed's lowest of 300 cases.
  groups:
    - {name: Fresh random contexts, where: {label: random}}
    - {name: Round robin, where: {label: round_robin}}
    - {name: "D-UCB, best reward", where: {label: easiest_first}}
    - {name: "D-UCB, monotonic progress", where: {label: most_progress}}
    - {name: SMT, where: {label: smt}}
    - {name: Trained on fast flaps alone, where: {label: fast_flaps}}
