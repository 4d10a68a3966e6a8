# The main claims of the five papers, from which claims.py writes their page.
#
# A claim has what the `paper` says, and in `ours` what the table `study` shows. Figures in braces are
# as in results/README.md. Its `tests` give its status, unless it states one. With `variant`, it rests
# on a model of ours or on our own method, and is never called reproduced or contradicted. `next` is
# a preset with tests of its own, which take over once it is recorded under its name.
#
# A test sets the rows `ours` against the rows `against` on a `metric`, or each of its `pairs` of
# labels, and must get one of the verdicts in `expect`. These are the verdicts of `compare`, with any
# `margin`. Where it is expected, `no better` is the verdict if a gain of that margin is ruled out.
# A test that expects `undecided` too can only contradict its claim.
# `paired_by` compares only sides that agree in that column. `by_seed` is for a figure of a
# whole run, or of a further `table`, whose rows `where` chooses. A `control` that fails leaves the
# claim undecided. A test with `meets` asks instead that every run of `ours` keeps those bounds.

introduction: >-
  Figures are means or ranges over seeds. Comparisons use the intervals of
  [`compare`](../guides/comparing.md); for worst cases and maps these allow for the seeds alone.

not_run: >-
  These presets use new seeds. Their sizes and costs are estimates from the most similar recorded
  runs, so a claim may stay open. Run `spacectl train -m experiment=NAME`, and
  [record](../../results/README.md#recording-a-study) the output under that name.

# For each preset, the recorded runs whose time for a step it should have: those of `table` that
# match `where`, and a line's own values of the keys `by`. With `at_least`, its steps are dearer.
costs:
  claim_learners: {table: reentry_learners, by: [algorithm]}
  claim_one_start: &mrq_cost {table: reentry_learners, where: {algorithm: mrq}, at_least: true}
  claim_hybrids: *mrq_cost
  claim_schedulers: *mrq_cost
  claim_zero_gains: {table: robust_transfer, where: {label: ppo_from_lqr}, at_least: true}

papers:
  - title: Discrete against continuous thrust
    set_up: >-
      [Hamilton et al.](discrete-thrust.md) train ten seeds and give interquartile means. We train five unless we say,
      for the same steps, with our own PPO settings, since they state none.
    claims:
      - claim: Three choices of thrust save fuel in inspection
        paper: At 1 N they use 7.2 m/s, and continuous thrust 13.0 (Table III).
        study: choice_inspection_full
        ours: >-
          They use {choice_inspection_full delta_v_mps actions.choices=3 task.thrust_limit_n=1 .1f} against
          {choice_inspection_full delta_v_mps controller=rl actions=continuous task.thrust_limit_n=1 .1f} m/s, and less at 0.1 N too.
          But they finish only {choice_inspection_full success_rate actions.choices=3 .0%} of inspections, much as the paper's do.
        tests: [{metric: delta_v_mps, ours: {actions.choices: 3}, against: {actions: continuous}, expect: [better]}]
      - claim: A lower thrust limit saves fuel in inspection
        paper: Continuous thrust uses 10.8 m/s at 0.1 N, and 13.0 at 1 N (Table I).
        study: choice_inspection_full
        ours: >-
          It uses {choice_inspection_full delta_v_mps controller=rl actions=continuous task.thrust_limit_n=0.1 .1f} and
          {choice_inspection_full delta_v_mps controller=rl actions=continuous task.thrust_limit_n=1 .1f} m/s.
        tests:
          - metric: delta_v_mps
            by_seed: true
            where: {controller: rl, actions: continuous}
            ours: {task.thrust_limit_n: 0.1}
            against: {task.thrust_limit_n: 1}
            expect: [better]
      - claim: Three choices at 0.1 N inspect best
        paper: They return 8.98, and continuous thrust 8.73 (Table IV).
        study: choice_inspection_full
        ours: >-
          They return {choice_inspection_full return actions.choices=3 task.thrust_limit_n=0.1 .2f}, and continuous thrust
          {choice_inspection_full return controller=rl actions=continuous task.thrust_limit_n=0.1 .2f}.
        tests: [{metric: return, ours: {actions.choices: 3, task.thrust_limit_n: 0.1}, against: {actions: continuous}, expect: [better]}]
      - claim: Docking at 1 N needs many choices
        paper: With 101 choices agents dock, and with three they time out (Table V).
        study: claim_docking
        ours: >-
          Over 31 seeds, agents with 101 dock in {claim_docking success_rate label=101_choices .0%} of cases, and those with three in
          {claim_docking success_rate label=three_choices .0%}.
        tests: [{metric: success_rate, pairs: [[101_choices, three_choices]], expect: [better]}]
      - claim: Continuous thrust docks on the least fuel
        paper: It uses by far the least of all agents that mostly dock (Section V-B).
        study: claim_docking
        ours: >-
          Over 26 seeds at 0.1 N it uses {claim_docking delta_v_mps label=weak_continuous .1f} m/s. Seven choices, the thriftiest grid
          of our wider study, use {claim_docking delta_v_mps label=weak_seven_choices .1f}.
        tests: [{metric: delta_v_mps, pairs: [[weak_seven_choices, weak_continuous]], expect: [worse]}]
      - claim: Unevenly spaced choices do not match it
        paper: Five such choices use 90 m/s, nine 43, and continuous thrust 13 (Table V).
        study: claim_docking
        ours: >-
          Over 12 seeds they use {claim_docking delta_v_mps label=uneven_5 .1f}, {claim_docking delta_v_mps label=uneven_9 .1f} and
          {claim_docking delta_v_mps label=continuous .1f} m/s.
        tests: [{metric: delta_v_mps, pairs: [[uneven_5, continuous], [uneven_9, continuous]], expect: [worse]}]

  - title: Adaptive landing
    set_up: >-
      [Gaudet and Linares](../tasks/landing.md) test on 10,000 cases. We mostly test three seeds on 2,000,
      with our own PPO settings and training aids. The radar's terrain is invented.
    claims:
      - claim: A policy lands with a failed engine, and the DR/DV law crashes
        paper: The worst touchdown is 1.2 m/s for a recurrent policy, and 59 for DR/DV (Table 12).
        study: landing_memory
        ours: >-
          It is {landing_memory touchdown_speed_max_mps dynamics=engine_failure avionics=ideal network.unroll=60 .1f} m/s for the policy, and
          {landing_memory touchdown_speed_max_mps dynamics=engine_failure avionics=ideal controller=baseline .0f} for DR/DV.
          A better law lands {classical success_rate study=engine_failure source=gated .0%} of cases.
        tests:
          - &beats_drdv
            metric: touchdown_speed_max_mps
            by_seed: true
            where: {dynamics: engine_failure, avionics: ideal}
            ours: {network.unroll: 60}
            against: {controller: baseline}
            expect: [better]
      - claim: It beats DR/DV with a varying mass, and on an asteroid
        paper: The worst touchdown is 1.2 against 5.4 m/s (Table 13), and the worst asteroid miss 1 against 1,811 m (Table 7).
        study: landing_memory
        ours: >-
          The touchdown is {landing_memory touchdown_speed_max_mps dynamics=mass_variation avionics=ideal network.unroll=60 .1f} against
          {landing_memory touchdown_speed_max_mps dynamics=mass_variation avionics=ideal controller=baseline .1f} m/s, and the miss
          {landing_memory miss_max_m dynamics=asteroid avionics=ideal network.unroll=60 .1f} against
          {landing_memory miss_max_m dynamics=asteroid avionics=ideal controller=baseline ,.0f} m.
        tests:
          - {<<: *beats_drdv, where: {dynamics: mass_variation, avionics: ideal}}
          - {<<: *beats_drdv, where: {dynamics: asteroid, avionics: ideal}, metric: miss_max_m}
      - claim: A recurrent policy lands more safely than a perceptron
        paper: The perceptron's worst touchdown is 4.7 m/s with engine failure and 5.3 with a varying mass, against 1.2 (Tables 12 and 13).
        study: claim_memory
        ours: >-
          With the paper's settings, steps and cases, and seven seeds, the perceptron's is only
          {claim_memory touchdown_speed_max_mps label=failure_mlp .1f} and {claim_memory touchdown_speed_max_mps label=mass_mlp .1f} m/s.
          The recurrent policy's is {claim_memory touchdown_speed_max_mps label=failure_unroll_60 .1f} and
          {claim_memory touchdown_speed_max_mps label=mass_unroll_60 .1f}, the same within 1 m/s. The PPO code is ours.
        tests:
          - &worst_touchdown
            metric: touchdown_speed_max_mps
            by_seed: true
            margin: 1
            pairs: [[failure_unroll_60, failure_mlp], [mass_unroll_60, mass_mlp]]
            expect: [better]
      - claim: Training on longer sequences helps
        paper: With sequences of one step in place of 60, those speeds are 4.8 and 6.5 m/s (Tables 12 and 13).
        study: claim_memory
        ours: >-
          In that study they are {claim_memory touchdown_speed_max_mps label=failure_unroll_1 .1f} and
          {claim_memory touchdown_speed_max_mps label=mass_unroll_1 .1f} m/s, again the same within 1 m/s.
        tests: [{<<: *worst_touchdown, pairs: [[failure_unroll_60, failure_unroll_1], [mass_unroll_60, mass_unroll_1]]}]
      - claim: Two discounts beat one
        paper: A separate discount for the landing bonus helps significantly. It gives no figure (text at Eq. 17).
        study: claim_discounts
        ours: >-
          Over 21 seeds the return is {claim_discounts return label=two_discounts .1f} with both,
          {claim_discounts return label=low_discount .1f} with the lower and {claim_discounts return label=high_discount .1f} with the higher.
        tests: [{metric: return, pairs: [[low_discount, two_discounts], [high_discount, two_discounts]], expect: [worse]}]
      - claim: Radar aimed at the target suffices to land
        variant: true
        paper: Policies miss by 0.3 to 3.3 m, at 1.6 to 5.8 m/s (Table 11).
        study: adaptive_landing
        ours: >-
          They miss by {adaptive_landing miss_m task=mars_radar range .2f} m, at {adaptive_landing touchdown_speed_mps task=mars_radar range .1f} m/s,
          with one seed a network.
        tests: [{ours: {task: mars_radar}, meets: {miss_m<: 3.3, touchdown_speed_mps<: 5.75}}]
      - claim: Radar along the velocity brings it near
        variant: true
        paper: Policies miss by 59 to 131 m on average, at 23 to 48 m/s (Table 9).
        study: claim_radar
        ours: >-
          From plain beams they miss by {landing_memory miss_m task=mars_radar avionics=ideal range .0f} m. Two aids of ours bring a perceptron to
          {claim_radar miss_m label=both range .0f} m, at {claim_radar touchdown_speed_mps label=both .0f} m/s: differenced beams
          (alone {claim_radar miss_m label=differences .0f} m) and a critic that sees the true state (alone {claim_radar miss_m label=critic .0f} m).
          Its worst miss is {claim_radar miss_max_m label=both max ,.0f} m.
        tests: [{ours: {label: both}, meets: {miss_m<: 131}}]

  - title: Re-entry
    variant: true
    set_up: >-
      The vehicle of [Fabisch et al.](../tasks/reentry.md) is not public. Ours is invented, and its PID tuned
      to fail as often as theirs, so nothing here confirms or refutes them. They train MR.Q on whole
      flights. We train three to five seeds on segments, for fewer steps, and by PPO unless we name the
      learner. A perfect flight returns about 11,000.
    claims:
      - claim: MR.Q beats SAC, TD3 and TD7
        paper: As a pure policy it has the highest return (Section 4.1.1).
        study: reentry_learners
        ours: >-
          MR.Q returns {reentry_learners return controller=rl algorithm=mrq ,.0f}, SAC {reentry_learners return controller=rl algorithm=sac ,.0f},
          TD3 {reentry_learners return controller=rl algorithm=td3 ,.0f} and TD7 {reentry_learners return controller=rl algorithm=td7 ,.0f}.
          Only the last gap is decided.
        tests: [{metric: return, ours: {controller: rl, algorithm: [sac, td3, td7]}, against: {controller: rl, algorithm: mrq}, expect: [worse]}]
        next:
          study: claim_learners
          tests: [{metric: return, pairs: [[sac, mrq], [td3, mrq], [td7, mrq]], expect: [worse]}]
      - claim: MR.Q beats the PID on the nominal vehicle
        paper: Its return is higher (Figure 2).
        study: reentry_learners
        ours: >-
          It returns {reentry_learners return controller=rl algorithm=mrq ,.0f}, and the PID {reentry_learners return controller=baseline ,.0f}.
        tests: [{metric: return, ours: {controller: rl, algorithm: mrq}, against: {controller: baseline}, expect: [better]}]
        next:
          study: claim_learners
          tests: [{metric: return, pairs: [[mrq, pid]], margin: 100, expect: [better]}] # half of what the PID leaves to gain
      - claim: The other three do better as residuals on the PID
        paper: Most learners do, but not MR.Q (Section 4.1.1).
        study: reentry_learners
        ours: >-
          They return {reentry_learners return controller=residual algorithm=[sac,td3,td7] range ,.0f} as residuals, and
          {reentry_learners return controller=rl algorithm=[sac,td3,td7] range ,.0f} alone.
        tests:
          - metric: return
            ours: {controller: residual, algorithm: [sac, td3, td7]}
            against: {controller: rl, algorithm: [sac, td3, td7]}
            paired_by: algorithm
            expect: [better]
        next:
          study: claim_learners
          tests: [{metric: return, pairs: [[sac_residual, sac], [td3_residual, td3], [td7_residual, td7]], expect: [better]}]
      - claim: MR.Q needs its learned model
        paper: With random features its return falls from 10,492 to 2,987 (Appendix G.2).
        study: mrq_ablation
        ours: >-
          It falls from {mrq_ablation return algorithm.return_steps=3 algorithm.preactivation_weight=1.0e-5 algorithm.dynamics_weight=1 algorithm.reward_weight=0.1 ,.0f}
          to {mrq_ablation return algorithm.terminal_weight=0 ,.0f}.
        tests:
          - metric: return
            ours: {algorithm.terminal_weight: 0}
            against: &mrq {algorithm.return_steps: 3, algorithm.preactivation_weight: 1.0e-5, algorithm.dynamics_weight: 1, algorithm.reward_weight: 0.1}
            expect: [worse]
      - claim: MR.Q needs its three-step returns
        paper: With one step its return falls to 3,184 (Appendix G.3).
        study: mrq_ablation
        ours: >-
          It stays at {mrq_ablation return algorithm.return_steps=1 ,.0f}, but our discount is 0.97 and theirs 0.99.
        tests: [{metric: return, ours: {algorithm.return_steps: 1}, against: *mrq, expect: [worse]}]
        next:
          study: claim_learners
          tests: [{metric: return, pairs: [[mrq_one_step, mrq]], margin: 1000, expect: [worse]}]
      - claim: Nominal training generalises worse than the PID
        paper: Policies are stable over a smaller range (Section 4.1.3).
        study: reentry_nominal
        ours: >-
          Across the envelope the PID returns {reentry_nominal return controller=baseline task.baseline.tuning=standard ,.0f}, pure policies
          {reentry_nominal return controller=rl ,.0f} and residuals {reentry_nominal return controller=residual label=null ,.0f}.
          Only the first gap is decided.
        tests:
          - metric: return
            ours: {controller: [rl, residual], label: null}
            against: &pid {controller: baseline, task.baseline.tuning: standard}
            expect: [worse]
        next:
          study: claim_one_start
          tests:
            - &off_nominal
              metric: return
              by_seed: true
              table: claim_one_start_maps
              where:
                map:
                  - Inertia scale, x
                  - Inertia scale, y
                  - Inertia scale, z
                  - Tilt about x (deg)
                  - Tilt about y (deg)
                  - Tilt about z (deg)
                  - Initial alpha error (deg)
                  - Initial beta error (deg)
                  - Initial mu error (deg)
              margin: 500
              pairs: [[mrq, pid], [residual, pid]]
              expect: [worse]
      - claim: Residuals generalise better than pure policies
        paper: Their return falls less in most cases (Sections 4.1.3 and 6).
        study: reentry_nominal
        ours: >-
          Residuals return {reentry_nominal return controller=residual label=null range ,.0f}, and pure policies {reentry_nominal return controller=rl range ,.0f}.
        tests: [{metric: return, ours: {controller: residual, label: null}, against: {controller: rl}, expect: [better]}]
        next:
          study: claim_one_start
          tests: [{<<: *off_nominal, pairs: [[residual, mrq]], expect: [better]}]
      - claim: Policies fail from a new initial attitude
        paper: Trained from one start, they do badly within 10° of it (Figure 5b).
        study: reentry_maps
        status: undecided
        ours: >-
          Of such flights {reentry_maps success 'map=[Initial alpha error (deg),Initial beta error (deg),Initial mu error (deg)]' controller=[rl,residual] .0%}
          survive, but segments give them many starts, so this is no test.
        next:
          study: claim_one_start
          tests:
            - metric: return
              by_seed: true
              table: claim_one_start_maps
              where: {map: [Initial alpha error (deg), Initial beta error (deg), Initial mu error (deg)]}
              ours: {label: residual, value: [-10, 10]}
              against: {label: residual, value: 0}
              names: [starts 10° off, the start of training]
              margin: 500
              expect: [worse]
      - claim: Of errors in inertia, a tilt about z harms most
        paper: It lowers the return more than other tilts or scales (Figure 5a).
        study: reentry_maps
        ours: >-
          Within 30°, pure policies survive {reentry_maps success 'map=Tilt about z (deg)' controller=rl .0%} of such tilts,
          and {reentry_maps success 'map=[Tilt about x (deg),Tilt about y (deg),"Inertia scale, x","Inertia scale, y","Inertia scale, z"]' controller=rl .0%} of the other errors.
        tests:
          - metric: return
            by_seed: true
            where: {controller: rl}
            ours: {map: Tilt about z (deg)}
            against: &other_errors {map: [Tilt about x (deg), Tilt about y (deg), "Inertia scale, x", "Inertia scale, y", "Inertia scale, z"]}
            expect: [worse]
        next:
          study: claim_one_start
          tests:
            - {metric: return, by_seed: true, table: claim_one_start_maps, where: {label: mrq}, ours: {map: Tilt about z (deg)}, against: *other_errors, expect: [worse]}
      - claim: Pure policies bear slower flaps than the PID
        paper: The PID's return collapses below 14 rad/s, and theirs later (Figure 5c).
        study: reentry_maps
        ours: >-
          At 10 to 14 rad/s they return {reentry_maps return 'map=Flap bandwidth (rad/s)' value=[10,12,14] controller=rl ,.0f}, the PID
          {reentry_maps return 'map=Flap bandwidth (rad/s)' value=[10,12,14] controller=baseline pid=standard ,.0f}, and a gentler PID
          {reentry_maps return 'map=Flap bandwidth (rad/s)' value=[10,12,14] pid=gentle ,.0f}. They do complete
          {reentry_maps success 'map=Flap bandwidth (rad/s)' value=[10,12,14] controller=rl .0%} of these flights, and the PID
          {reentry_maps success 'map=Flap bandwidth (rad/s)' value=[10,12,14] controller=baseline pid=standard .0%}.
        tests:
          - &flaps
            metric: return
            by_seed: true
            where: {map: Flap bandwidth (rad/s), value: [10, 12, 14]}
            ours: {controller: rl}
            against: {controller: baseline, pid: standard}
            expect: [better]
        next:
          study: claim_one_start
          tests: [{<<: *flaps, table: claim_one_start_maps, ours: {label: mrq}, against: {label: pid}}]
      - claim: With randomized dynamics, policies fail less often than the PID
        paper: Pure policies complete 99% of flights, residuals 93% and the PID 79% (Table 1).
        study: reentry_envelope
        ours: >-
          They complete {reentry_envelope success_rate controller=rl .0%}, {reentry_envelope success_rate controller=residual .0%} and
          {reentry_envelope success_rate controller=baseline task.baseline.tuning=standard .0%}. A gentler PID reaches
          {reentry_envelope success_rate task.baseline.tuning=gentle .0%}.
        tests: [{metric: success_rate, ours: {controller: [rl, residual]}, against: *pid, expect: [better]}]
        next:
          study: claim_hybrids
          tests: [{metric: success_rate, pairs: [[pure, pid], [residual, pid]], expect: [better]}]
      - claim: Residuals cut the large errors in angle of attack fourfold
        paper: The 98th percentile falls from the PID's 2.96° to 0.71° (Table 1).
        study: reentry_envelope
        ours: >-
          Our PID has only {reentry_envelope alpha_error_p98_deg controller=baseline task.baseline.tuning=standard .2f}°, and residuals
          {reentry_envelope alpha_error_p98_deg controller=residual range .2f}°.
        tests: [{ours: {controller: residual}, meets: &halved {alpha_error_p98_deg<: 0.12}}] # even half of our PID's
        next:
          study: claim_hybrids
          tests: [{ours: {label: residual}, meets: *halved, says: halve our PID's}]
      - claim: Schedulers do no better than random contexts
        paper: None has a clear advantage, in results that it calls inconclusive (Section 4.2.1).
        study: reentry_contexts
        ours: >-
          Random contexts return {reentry_contexts return label=DR ,.0f}, and schedulers {reentry_contexts return label=[AMT-B,AMT-M,SMT] ,.0f}.
          But ten fixed contexts return {reentry_contexts return label=fixed ,.0f}, so the choice hardly mattered.
        tests: [{metric: return, ours: {label: [AMT-B, AMT-M, SMT]}, against: {label: DR}, expect: [worse, same]}]
        next:
          study: claim_schedulers
          tests:
            - &no_better
              metric: return
              margin: 1000
              pairs: [[round_robin, random], [easiest_first, random], [most_progress, random], [smt, random]]
              expect: [worse, same, no better]
            - {<<: *no_better, metric: worst_return, by_seed: true, expect: [worse, same, no better, undecided]}
            - {metric: return, by_seed: true, pairs: [[two_contexts, random]], expect: [worse], control: true}
      - claim: Training the hardest contexts first (SMT) fails
        paper: Its policies complete no flight (Table 10).
        study: reentry_contexts
        ours: They complete {reentry_contexts success_rate label=SMT .0%}, in that same easy study.
        tests: [{metric: success_rate, ours: {label: SMT}, against: {label: DR}, expect: [worse]}]
        next:
          study: claim_schedulers
          tests: [{ours: {label: smt}, meets: {success_rate<: 0.1}, says: complete under a tenth of flights}]

  - title: Robust trajectories
    set_up: >-
      [Chaudhary et al.](../tasks/robust-trajectory.md) train PPO from zero gains for 80 million steps. Our six runs a
      problem have 24 million, a quarter of the samples and far less exploration. Fuel is the 95th percentile.
    claims:
      - claim: PPO finds a feasible transfer to Mars
        paper: It needs 12.66 km/s, or 13.08 under uniform uncertainty, where an earlier method needs 13.40 (Table 5).
        study: robust_ppo
        status: undecided
        ours: >-
          It needs {robust_ppo delta_v_p95_kmps label=ppo task=earth_mars range .1f} km/s. Of the six runs,
          {robust_ppo feasible label=ppo task=earth_mars sum .0f} pass the paper's test of feasibility (Eq. 50), and
          {robust_ppo run_id label=ppo task=earth_mars cap_ratio<=1.01316 miss_p95_km<=605850 covariance_violation<=1.0e-6 count}
          keep its reward's tolerances (Table 3).
          Our direct optimisation is feasible on {robust_ppo delta_v_p95_kmps label=direct task=earth_mars max .1f} km/s.
        next:
          study: claim_zero_gains
          tests: [{ours: {label: transfer}, meets: {feasible: 1, delta_v_p95_kmps<: 13.396}, says: are feasible and beat the earlier method}]
      - claim: The same method lands a rocket
        paper: It needs 4,984 kg, within the bound on the final covariance (Table 9).
        study: robust_ppo
        status: undecided
        ours: >-
          It needs {robust_ppo propellant_p95_kg label=ppo task=rocket_landing range ,.0f} kg, but the bound is violated by
          {robust_ppo covariance_violation label=ppo task=rocket_landing range .1f}, where Table 8 tolerates 0.5. From the LQR law,
          PPO is feasible on {robust_ppo propellant_p95_kg label=ppo_from_lqr task=rocket_landing range ,.0f} kg.
        next:
          study: claim_zero_gains
          # Section 4.2.1: the mean is within 1% of the nominal 4,894 kg.
          tests: [{ours: {label: landing}, meets: {feasible: 1, propellant_mean_kg<: 4943}, says: are feasible within 1% of the nominal fuel}]
      - claim: The transfer bears more process noise
        paper: It stays feasible up to about 30 times the nominal (Table 6).
        status: not testable here
        ours: No law could meet the target with the noise that it prints, so the nominal is unknown.

  - title: CubeSat attitude control
    set_up: >-
      We follow the stages and rewards of [Djebko et al.](../tasks/cubesat.md) with one seed, about a hundredth of their steps,
      and without their alternation and KL stop unless we say so.
    claims:
      - claim: A policy from simulation points a satellite in orbit
        paper: It settles within 1° in all 13 slews (Tables X and XV).
        status: not testable here
        ours: We have no satellite.
      - claim: In simulation it settles a 120° slew
        paper: It takes 36 to 38 s (Section III-B2).
        study: cubesat
        ours: >-
          It settles {cubesat success_rate label=flight case=120_degrees dynamics=innocube .0%}, in
          {cubesat settling_s label=flight case=120_degrees dynamics=innocube .0f} s.
        tests: [{ours: {label: flight, case: 120_degrees, dynamics: innocube}, meets: {success_rate: 1, settling_s<: 38}}]
      - claim: It copes with wheel faults that it never met
        variant: true
        paper: Dead times, sticking and false readings did not stop it (Sections III-A and III-B1).
        study: claim_lelar
        ours: >-
          On our model of those faults, three seeds of the paper's stages, with its alternation and KL stop, each settle
          {claim_lelar success_rate label=flight min .0%} of slews. One seed without those settles
          {cubesat success_rate label=flight case=random dynamics=innocube_flight .0%}.
        tests: [{ours: {label: flight}, meets: {success_rate>: 0.9}}]
      - claim: A second network manages momentum with the torquers
        paper: It learns to bring the wheels to ±500 rpm. It gives no figure (Section II-E2).
        study: lelar
        status: reproduced
        ours: >-
          The wheels stay {lelar wheel_error_rpm label=torquers .0f} rpm from that, against
          {lelar wheel_error_rpm label=no_torquers .0f} without torquers.
