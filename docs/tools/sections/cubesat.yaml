- study: CubeSat slews, training model
  table: cubesat.csv
  ours: {controller: rl, label: null, case: random, dynamics: innocube}
  baseline: {controller: baseline, label: null, case: random, dynamics: innocube}
  command: spacectl train -m experiment=cubesat_slews output=runs/slews
  paper: {success_rate: null, settling_s: 37, steady_error_deg: null, cage_trip_rate: null}
  caveat: >-
    Ours are slews from rest at random attitudes, with a reward of our own; the paper gives 36 to 38 s for
    one 120-degree slew. The baseline is the paper's PD law. Retuned, it settles
    {cubesat success_rate label=retuned_pd case=random dynamics=innocube .1%} in
    {cubesat settling_s label=retuned_pd case=random dynamics=innocube .1f} s.

- study: CubeSat slews, wheels as measured in orbit
  table: cubesat.csv
  ours: {controller: rl, label: null, case: random, dynamics: innocube_flight}
  baseline: {controller: baseline, label: null, case: random, dynamics: innocube_flight}
  command: spacectl evaluate cubesat dynamics=innocube_flight
  paper: {success_rate: null, settling_s: null, steady_error_deg: null, cage_trip_rate: null}
  caveat: >-
    The same policies, which met these wheel faults in training; the paper's did not. Trained in the
    paper's stages but without its alternation, one seed of ours settles {cubesat success_rate label=flight case=random dynamics=innocube_flight .0%}. The retuned PD law settles
    {cubesat success_rate label=retuned_pd case=random dynamics=innocube_flight .0%} in
    {cubesat settling_s label=retuned_pd case=random dynamics=innocube_flight .1f} s.

- study: CubeSat slews, wheel faults never met in training
  table: cubesat_transfer.csv
  command: spacectl train -m experiment=cubesat_transfer output=runs/transfer
  metrics: [success_rate, settling_s, return]
  caveat: >-
    Trained and validated on faultless wheels with our own reward, and tested on our model of those
    in orbit. The PD law has its published gains; the retuned one above settles sooner than these policies.
  groups:
    - {name: PD law, where: {controller: baseline}}
    - {name: Ideal avionics in training, where: {label: ideal}}
    - {name: Realistic avionics in training, where: {label: randomized}}
    - {name: Wider avionics in training, where: {label: wide}}
