# The task's strongest shipped law, with gains tuned on training cases.
name: best

# The last rule whose `when` fits the run's choices names the law, and may `set` its keys:
#   - when: {task: mars_landing, dynamics: [engine_failure, mass_variation]}
#     law: NAME
#     set: {gains: {GAIN: 1.0}}
# A task without a rule gets its own law. The gains are those that experiment=tune_laws finds.
rules:
  - when: {task: docking}
    law: fuel_mpc
    set:
      gains:
        time_price_mps2: 0.028872
        aim_share: 0.088668
        speed_fraction: 0.9895
        velocity_gain_per_s: 0.46311
  - when: {task: docking, actions: discrete}
    law: dead_band
    set:
      gains:
        speed_fraction: 0.99793
        band_pulses: 0.83459
  - when: {task: inspection}
    law: default
    set:
      gains:
        standoff_m: 61.706
        steering_gain_per_s: 0.0011766
        velocity_gain_per_s: 0.010425
  - when: {task: mars_landing}
    law: gated
    set:
      gains:
        time_weight_mps2: 3.6029
        gate_height_m: 8.22
        switch_s: 0.77348
        touchdown_mps: 0.71115
        flare_mps2: 0.80632
        estimator_drift: 0.010575
  - when: {task: mars_landing, dynamics: engine_failure}
    law: gated # tuning found no better gains
  - when: {task: mars_landing, dynamics: mass_variation}
    law: gated
    set:
      gains:
        time_weight_mps2: 7.7219
        gate_height_m: 3.0746
        switch_s: 0.48355
        touchdown_mps: 1.0197
        flare_mps2: 1.4429
        estimator_drift: 0.03676
  - when: {task: mars_radar}
    law: radar_gated
    set:
      gains:
        time_weight_mps2: 3.9521
        gate_height_m: 13.217
        switch_s: 1.4343
        touchdown_mps: 0.75442
        flare_mps2: 0.28175
        lateral_radps: 1.3098
        vertical_gain_per_s: 2.914
        estimator_drift: 0.0090271
        doppler_noise_mps: 0.092018
        terrain_share: 0.074029
        range_drift: 0.042501
  - when: {task: asteroid_landing}
    law: field_dead_band # tuning found no better gains
  - when: {task: cubesat}
    law: braking_curve
    set:
      gains:
        braking_share: 0.83955
        final_gain_per_s: 1.6482
        rate_limit_dps: 12.083
        rate_gain_per_s: 1.1941
        z_rate_gain_per_s: 1.503
        feedforward_share: 0.013755
        dumping_per_s: 0.0068311
  - when: {task: cubesat, dynamics: innocube_flight}
    law: braking_curve
    set:
      gains:
        braking_share: 0.75658
        final_gain_per_s: 0.79586
        rate_limit_dps: 12.055
        rate_gain_per_s: 1.2402
        z_rate_gain_per_s: 1.6771
        feedforward_share: 0.1033
        dumping_per_s: 0.0068311
        prediction_s: 0.074757
  - when: {task: reentry}
    law: rate_pid
    set:
      gains:
        kp_alpha: 2.0412
        ki_alpha: 2.4178
        kd_alpha: 1.4654
        kp_beta_beta: 4.1285
        kd_beta_beta: 3.293
        kp_beta_mu: 4.3692
        kd_beta_mu: 3.9854
        kp_mu_mu: 1.2463
        ki_mu_mu: 0.67257
        kd_mu_mu: 1.3144
        kp_mu_beta: 0.38958
        kd_mu_beta: 0.53306
        blend_per_s: 1.2142
        prediction_s: 0.089129
  # The same laws, tuned for realistic avionics.
  - when: {avionics: realistic, task: docking, actions: continuous}
    law: fuel_mpc
    set:
      gains:
        time_price_mps2: 0.032681
        deadline_share: 0.91521
        aim_share: 0.082072
        speed_fraction: 0.97643
        velocity_gain_per_s: 0.23258
        band_mps: 0.0004382
        prediction_s: 1.053
  - when: {avionics: realistic, task: inspection}
    law: default
    set:
      gains:
        standoff_m: 65.367
        velocity_gain_per_s: 0.0051158
        steering_gain_per_s: 0.0011524
  - when: {avionics: realistic, task: mars_landing, dynamics: [mars_nominal, engine_failure]}
    law: gated
    set:
      gains:
        time_weight_mps2: 4.0252
        gate_height_m: 7.1607
        switch_s: 1.7093
        touchdown_mps: 0.45229
        flare_mps2: 0.26514
        lateral_radps: 0.85555
        vertical_gain_per_s: 1.3721
        estimator_drift: 0.020809
        prediction_s: 0.24415
  - when: {avionics: realistic, task: mars_radar}
    law: radar_gated
    set:
      gains:
        time_weight_mps2: 2.6007
        gate_height_m: 12.364
        switch_s: 1.9791
        touchdown_mps: 1.4022
        flare_mps2: 0.21078
        lateral_radps: 2.3214
        vertical_gain_per_s: 1.5152
        estimator_drift: 0.0078733
        doppler_noise_mps: 0.43393
        terrain_share: 0.069981
        range_drift: 0.071261
        prediction_s: 0.38469
  - when: {avionics: realistic, task: asteroid_landing}
    law: field_dead_band
    set:
      gains:
        band_mps: 0.014786
        prediction_s: 1.9142
  - when: {avionics: realistic, task: cubesat, dynamics: innocube}
    law: braking_curve
    set:
      gains:
        braking_share: 0.87231
        final_gain_per_s: 0.65873
        rate_limit_dps: 13.647
        rate_gain_per_s: 0.76658
        z_rate_gain_per_s: 0.71141
        feedforward_share: -0.020236
        dumping_per_s: 0.012986
        prediction_s: 0.65053
  - when: {avionics: realistic, task: reentry}
    law: rate_pid
    set:
      gains:
        kp_alpha: 1.4869
        ki_alpha: 2.2535
        kd_alpha: 1.1304
        kp_beta_beta: 2.9308
        kd_beta_beta: 2.8643
        kp_beta_mu: 4.1967
        kd_beta_mu: 2.8619
        kp_mu_mu: 1.1883
        ki_mu_mu: 0.83519
        kd_mu_mu: 0.65994
        kp_mu_beta: 0.71814
        kd_mu_beta: 0.76528
        blend_per_s: 1.1595
        prediction_s: 0.11968
