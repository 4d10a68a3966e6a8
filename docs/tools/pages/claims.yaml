# The main claims of the five papers, from which claims.py writes their page.
#
# A claim has what the `paper` says, and in `ours` what the table `study` shows. Figures in braces are
# as in results/README.md. Its `tests` give its status, unless it states one. With `variant`, it rests
# on a model of ours or on our own method, and is never called reproduced or contradicted. Commit a
# new study's sizes and tests before it runs.
#
# A test sets the rows `ours` against the rows `against` on a `metric`, or each of its `pairs` of
# labels, and must get one of the verdicts in `expect`. These are the verdicts of `compare`, with any
# `margin`. With `one_sided`, it is `no better` once a gain of that margin is ruled out. A test that
# expects `undecided` too can only contradict its claim. `by_seed` is for a figure of a whole run or
# a map, whose rows `where` chooses. A `control` that fails leaves the claim undecided. A test with
# `meets` asks instead that every run of `ours` keeps those bounds.

introduction: >-
  Figures are means or ranges over seeds. Comparisons use the intervals of
  [`compare`](../guides/comparing.md); for worst cases and maps these allow for the seeds alone. Costs are rough, count one side's seeds, and omit further test cases.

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
        study: claim_inspection
        ours: >-
          Over 20 and 10 seeds they return {claim_inspection return label=three_choices .2f} and {claim_inspection return label=continuous .2f},
          and finish {claim_inspection success_rate label=three_choices .0%} and {claim_inspection success_rate label=continuous .0%} of inspections.
        tests: [{metric: return, pairs: [[three_choices, continuous]], margin: 0.125, one_sided: true, expect: [better]}]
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
      to fail as often as theirs, so nothing here confirms or refutes them. We use their MR.Q, but with small
      networks and about a million steps. They train on whole flights, and we four to eight seeds on short segments, unless we say.
      A pure policy flies alone, and a residual adds to the PID. A perfect flight returns about 11,000.
    claims:
      - claim: MR.Q beats SAC, TD3 and TD7
        paper: As a pure policy it has the highest return (Section 4.1.1).
        study: claim_learners
        ours: >-
          MR.Q returns {claim_learners return label=mrq ,.0f}, SAC {claim_learners return label=sac ,.0f},
          TD3 {claim_learners return label=td3 ,.0f} and TD7 {claim_learners return label=td7 ,.0f}. TD3's seeds
          were doubled to 16 when eight decided nothing.
        tests: [{metric: return, pairs: [[sac, mrq], [td3, mrq], [td7, mrq]], expect: [worse]}]
      - claim: MR.Q beats the PID on the nominal vehicle
        paper: Its return is higher (Figure 2).
        study: claim_pid
        ours: >-
          Its 14 seeds average {claim_pid return label=mrq ,.0f}, below the PID's {claim_pid return label=pid ,.0f}, though some exceed it.
        tests: [{metric: return, pairs: [[mrq, pid]], margin: 100, one_sided: true, expect: [better]}] # half of what the PID leaves to gain
      - claim: SAC, TD3 and TD7 do better as residuals
        paper: Most learners do, but not MR.Q (Section 4.1.1).
        study: claim_learners
        ours: >-
          SAC then returns {claim_learners return label=sac_residual ,.0f}, TD3 {claim_learners return label=td3_residual ,.0f}
          and TD7 {claim_learners return label=td7_residual ,.0f}.
        tests: [{metric: return, pairs: [[sac_residual, sac], [td3_residual, td3], [td7_residual, td7]], expect: [better]}]
      - claim: MR.Q needs its learned model
        paper: With random features one seed's return falls from 10,492 to 2,987 (Appendix G.2).
        study: mrq_ablation
        ours: >-
          At a discount of 0.97 it falls from {mrq_ablation return algorithm.return_steps=3 algorithm.preactivation_weight=1.0e-5 algorithm.dynamics_weight=1 algorithm.reward_weight=0.1 ,.0f}
          to {mrq_ablation return algorithm.terminal_weight=0 ,.0f}. Unlike theirs, it also needs its dynamics loss.
        tests:
          - metric: return
            ours: {algorithm.terminal_weight: 0}
            against: {algorithm.return_steps: 3, algorithm.preactivation_weight: 1.0e-5, algorithm.dynamics_weight: 1, algorithm.reward_weight: 0.1}
            expect: [worse]
      - claim: MR.Q needs its three-step returns
        paper: With one step one seed's return falls to 3,184 (Appendix G.3).
        study: claim_learners
        ours: >-
          Its seeds then return {claim_learners return label=mrq_one_step range ,.0f}, within 1,000 of three steps.
        tests: [{metric: return, pairs: [[mrq_one_step, mrq]], margin: 1000, expect: [worse]}]
      - claim: Nominal training generalises worse than the PID
        paper: Policies bear less error in inertia and initial attitude (Section 4.1.3, Figure 5).
        study: claim_one_start_maps
        ours: >-
          Over those errors the PID returns {claim_one_start_maps return label=pid 'map=[Tilt about x (deg),Tilt about y (deg),"Inertia scale, x","Inertia scale, y","Inertia scale, z",Tilt about z (deg),Initial alpha error (deg),Initial beta error (deg),Initial mu error (deg)]' ,.0f}.
          Pure policies return {claim_one_start_maps return label=mrq 'map=[Tilt about x (deg),Tilt about y (deg),"Inertia scale, x","Inertia scale, y","Inertia scale, z",Tilt about z (deg),Initial alpha error (deg),Initial beta error (deg),Initial mu error (deg)]' ,.0f},
          the same within 500, though segments give them many starts, and the PID leads slightly except in tilts about z. Residuals, trained on whole flights from one start, return
          {claim_one_start_maps return label=residual 'map=[Tilt about x (deg),Tilt about y (deg),"Inertia scale, x","Inertia scale, y","Inertia scale, z",Tilt about z (deg),Initial alpha error (deg),Initial beta error (deg),Initial mu error (deg)]' ,.0f},
          which decides nothing.
        tests:
          - &off_nominal
            metric: return
            by_seed: true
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
        study: claim_one_start_maps
        ours: >-
          They return less, but their seeds differ widely, and only they train on whole flights.
          A pure policy [failed to](../../results/claim_one_start.csv).
        tests: [{<<: *off_nominal, pairs: [[residual, mrq]], expect: [better]}]
      - claim: Policies fail from a new initial attitude
        paper: Trained from one start, they generalise poorly, and pure policies worst (Figure 5b).
        study: claim_one_start_maps
        ours: >-
          Only residuals learned from one start. They return {claim_one_start_maps return label=residual 'map=[Initial alpha error (deg),Initial beta error (deg),Initial mu error (deg)]' value=0 ,.0f} from it.
          From 10° off they return {claim_one_start_maps return label=residual 'map=[Initial alpha error (deg),Initial beta error (deg),Initial mu error (deg)]' value=[-10,10] ,.0f}
          and complete {claim_one_start_maps success label=residual 'map=[Initial alpha error (deg),Initial beta error (deg),Initial mu error (deg)]' value=[-10,10] .0%} of flights. One seed has all the failures.
        tests:
          - metric: return
            by_seed: true
            where: {label: residual, map: [Initial alpha error (deg), Initial beta error (deg), Initial mu error (deg)]}
            ours: {value: [-10, 10]}
            against: {value: 0}
            margin: 500
            expect: [worse]
      - claim: Of errors in inertia, a tilt about z harms most
        paper: It lowers the return more than other tilts or scales (Figure 5a).
        study: claim_one_start_maps
        ours: >-
          Pure policies return {claim_one_start_maps return label=mrq 'map=Tilt about z (deg)' ,.0f} with it, and
          {claim_one_start_maps return label=mrq 'map=[Tilt about x (deg),Tilt about y (deg),"Inertia scale, x","Inertia scale, y","Inertia scale, z"]' ,.0f} with the others.
          The PID falls to {claim_one_start_maps return label=pid 'map=Tilt about z (deg)' ,.0f}, though the paper's bears it better than policies.
        tests:
          - metric: return
            by_seed: true
            where: {label: mrq}
            ours: {map: Tilt about z (deg)}
            against: {map: [Tilt about x (deg), Tilt about y (deg), "Inertia scale, x", "Inertia scale, y", "Inertia scale, z"]}
            expect: [worse]
      - claim: Pure policies bear slower flaps than the PID
        paper: The PID's return collapses below 14 rad/s, and theirs later (Figure 5c).
        study: claim_one_start_maps
        ours: >-
          At 10 to 14 rad/s, for a nominal 30, they return {claim_one_start_maps return 'map=Flap bandwidth (rad/s)' value=[10,12,14] label=mrq ,.0f}, the PID
          {claim_one_start_maps return 'map=Flap bandwidth (rad/s)' value=[10,12,14] label=pid ,.0f}, and a gentler PID
          {reentry_maps return 'map=Flap bandwidth (rad/s)' value=[10,12,14] pid=gentle ,.0f}.
        tests:
          - metric: return
            by_seed: true
            where: {map: Flap bandwidth (rad/s), value: [10, 12, 14]}
            pairs: [[mrq, pid]]
            expect: [better]
      - claim: With randomized dynamics, policies fail less often than the PID
        paper: Pure policies complete 99% of flights, residuals 93% and the PID 79% (Table 1).
        study: claim_hybrids
        ours: >-
          Over three seeds they complete {claim_hybrids success_rate label=pure .0%}, {claim_hybrids success_rate label=residual .0%} and
          {claim_hybrids success_rate label=pid .0%}. The residuals train on whole flights. A gentler PID reaches
          {reentry_envelope success_rate task.baseline.tuning=gentle .0%}.
        tests: [{metric: success_rate, pairs: [[pure, pid], [residual, pid]], expect: [better]}]
      - claim: Residuals cut the large errors in angle of attack fourfold
        paper: The 98th percentile falls from the PID's 2.96° to 0.71° (Table 1).
        study: claim_hybrids
        ours: >-
          Our PID has no large errors to cut: {claim_hybrids alpha_error_p98_deg label=pid .2f}°, and residuals
          {claim_hybrids alpha_error_p98_deg label=residual range .2f}°.
        tests: [{ours: {label: residual}, meets: {alpha_error_p98_deg<: 0.12}}] # even half of our PID's
      - claim: Schedulers do no better than random contexts
        paper: None has a clear advantage, in results that it calls inconclusive (Section 4.2.1).
        study: claim_schedulers
        ours: >-
          With flaps down to 4 rad/s, training on fresh random contexts returns {claim_schedulers return label=random ,.0f}.
          [Schedulers](results.md#re-entry-schedulers-under-mrq) of 50 contexts differ by
          {claim_schedulers_verdicts low metric=return margin=500 label=[round_robin,easiest_first,most_progress,smt] min +,.0f} to
          {claim_schedulers_verdicts high metric=return margin=500 label=[round_robin,easiest_first,most_progress,smt] max +,.0f} (intervals),
          so may gain 500. Training on fast flaps alone returns
          {claim_schedulers return label=fast_flaps ,.0f}, also undecided.
        tests:
          - &no_better
            metric: return
            margin: 500 # half of what random contexts leave to gain
            one_sided: true
            pairs: [[round_robin, random], [easiest_first, random], [most_progress, random], [smt, random]]
            expect: [worse, same, no better]
          - {<<: *no_better, metric: worst_return, by_seed: true, expect: [worse, same, no better, undecided]}
          - {metric: return, margin: 500, pairs: [[fast_flaps, random]], expect: [worse], control: true}
      - claim: Training the hardest contexts first (SMT) never flies
        paper: Its policies complete no flight (Table 10).
        study: claim_schedulers
        ours: >-
          Ten seeds complete {claim_schedulers success_rate label=smt range .0%}. But we keep checkpoints by mean return, and the paper by worst.
        tests: [{ours: {label: smt}, meets: {success_rate<: 0.1}}]

  - title: Robust trajectories
    set_up: >-
      Like [Chaudhary et al.](../tasks/robust-trajectory.md), we train one policy a problem from zero feedback gains, with their PPO settings,
      bar a value coefficient, and 80 million steps. They give no bounds on the actions, so those are ours. One run that misses refutes nothing.
      Fuel is the 95th percentile.
    claims:
      - claim: PPO finds a feasible transfer to Mars
        paper: It needs 12.66 km/s, where an earlier method needs 13.40 (Table 5).
        study: claim_zero_gains
        ours: >-
          It uses {claim_zero_gains delta_v_p95_kmps label=transfer .2f} km/s, but an impulse is
          {claim_zero_gains cap_ratio label=transfer .2f} times the cap, which fails Eq. 50 and the tolerances of Table 3. Held to the cap, it uses
          {claim_zero_gains clipped_delta_v_p95_kmps label=transfer .2f}, and {claim_zero_gains clipped_capture_rate label=transfer .0%} of flights arrive.
        tests: [{ours: {label: transfer}, meets: {feasible: 1, delta_v_p95_kmps<: 13.396}}]
      - claim: The same method lands a rocket
        paper: It needs 4,984 kg, within the bound on the final covariance (Table 9).
        study: claim_zero_gains
        ours: >-
          It needs {claim_zero_gains propellant_p95_kg label=landing ,.0f} kg. The covariance is {claim_zero_gains covariance_ratio label=landing .2f}
          times its bound, which is infeasible but within the tolerances of Table 8.
        # Section 4.2.1: the mean is within 1% of the nominal 4,894 kg.
        tests: [{ours: {label: landing}, meets: {feasible: 1, propellant_mean_kg<: 4943}}]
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
