# The main claims of the five papers, from which claims.py writes their page.
#
# `study` names the table that decides a claim, and `command` trains it. With a `test`, recording that
# table gives the status: `ours` against `against` on `metric` must get one of the verdicts in `expect`.
# Until then, or without a test, the claim has its `status`, by default "not yet run", and shows its
# `evidence` from the table `from`. A `caveat` follows the figures of a test.
# With `paired_by`, only sides that agree in that column are compared.
# Figures in braces are as in results/README.md.

- paper: Discrete against continuous thrust
  source: Hamilton, Dunlap and Hobbs, "Investigating the Impact of Choice on Deep Reinforcement Learning for Space Controls"
  commands:
    choice_docking_full: experiment=choice_docking budget=paper 'seed=range(5)'
    choice_inspection_full: experiment=choice_inspection budget=paper 'seed=range(5)'
  claims:
    - claim: A few discrete choices save fuel in inspection
      study: choice_inspection_full
      test: {metric: delta_v_mps, ours: {actions.choices: 3}, against: {actions: continuous}, expect: [better]}
      caveat: >-
        At 0.1 N they also succeed less often. The classical law needs
        {choice_inspection_full delta_v_mps controller=baseline .2f} m/s
    - claim: With continuous thrust, a lower limit saves fuel in inspection
      study: choice_inspection_full
      status: reproduced
      evidence: >-
        Seeds take {choice_inspection_full delta_v_mps controller=rl actions=continuous task.thrust_limit_n=0.1 range .1f} m/s
        at 0.1 N, and {choice_inspection_full delta_v_mps controller=rl actions=continuous task.thrust_limit_n=1 range .1f} at 1 N
    - claim: Three choices at 0.1 N inspect best
      study: choice_inspection_full
      test: {metric: return, ours: {actions.choices: 3, task.thrust_limit_n: 0.1}, against: {actions: continuous}, expect: [better]}
    - claim: Docking at 1 N needs many choices
      study: choice_docking_full
      test: {metric: success_rate, ours: {actions.choices: 101, task.thrust_limit_n: 1}, against: {actions.choices: 3, label: null}, expect: [better]}
    - claim: Continuous thrust docks best
      study: choice_docking_full
      test: {metric: return, ours: {actions: discrete, task.thrust_limit_n: 0.1}, against: {actions: continuous}, expect: [worse]}
    - claim: Uneven choices dock on more fuel than continuous thrust
      study: choice_docking_full
      test: {metric: delta_v_mps, ours: {label: [uneven_5, uneven_9]}, against: {actions: continuous}, expect: [worse]}

- paper: Adaptive landing
  source: Gaudet and Linares, "Adaptive Guidance with Reinforcement Meta-Learning"
  commands:
    landing_memory: experiment=landing_memory
    adaptive_landing: experiment=adaptive_landing
  claims:
    - claim: With engine failures a policy lands, and DR/DV crashes
      study: landing_memory
      test: {metric: success_rate, ours: {dynamics: engine_failure, network.unroll: 60, avionics: ideal}, against: {controller: baseline}, expect: [better]}
      caveat: A better law lands {classical success_rate study=engine_failure source=gated .0%}
    - claim: A policy beats DR/DV with mass variation and on the asteroid
      study: landing_memory
      test: {metric: return, ours: {dynamics: [mass_variation, asteroid], network.unroll: 60, avionics: ideal}, against: {controller: baseline}, expect: [better]}
      caveat: Better laws land {classical success_rate study=[mass_variation,asteroid] source=[gated,field_dead_band] min .0%} of both
    - claim: A policy can land on radar returns alone
      study: adaptive_landing
      status: reproduced
      evidence: >-
        The shipped one lands {adaptive_landing success_rate label=radar_refined .0%} of its training run's test cases, over the invented
        terrain that it trained on
    - claim: A recurrent policy beats the MLP
      study: landing_memory
      test: {metric: return, ours: {network.unroll: 60, avionics: ideal}, against: {network: mlp}, expect: [better]}
      caveat: >-
        Radar, where neither lands, dominates those means. On the asteroid the GRU returns {landing_memory return task=asteroid_landing avionics=ideal network.unroll=60 .1f}
        against {landing_memory return task=asteroid_landing avionics=ideal network=mlp .1f}, and on Mars the MLP is ahead
    - claim: A longer unroll does better
      study: landing_memory
      test: {metric: return, ours: {network.unroll: 60, avionics: ideal}, against: {network.unroll: 1}, expect: [better]}
      caveat: Radar dominates these too
    - claim: Two discounts beat one
      study: landing_memory
      test: {metric: return, ours: {label: [low_discount, high_discount]}, against: {network.unroll: 20, label: null}, expect: [worse]}
      caveat: That is one discount against two. With either alone, every seed lands {landing_memory success_rate label=[low_discount,high_discount] min .2%} or more

- paper: Re-entry
  source: >-
    Fabisch et al., "Deep Reinforcement Learning for Spacecraft Attitude Control During Atmospheric Re-Entry". Our vehicle
    is a stand-in whose PID was tuned to fail as often as theirs, and the learner is PPO unless it is named.
    `python studies/reentry_maps.py OUTPUT` makes reentry_maps from the runs of reentry_nominal
  commands:
    reentry_learners: experiment=reentry_learners
    mrq_ablation: experiment=mrq_ablation 'seed=range(3)'
    reentry_nominal: experiment=reentry_nominal
    reentry_envelope: experiment=reentry_envelope
    reentry_architectures: experiment=reentry_architectures
    reentry_contexts: experiment=reentry_contexts
  claims:
    - claim: As a pure policy, MR.Q beats SAC, TD3 and TD7
      study: reentry_learners
      test: {metric: return, ours: {controller: rl, algorithm: [sac, td3, td7]}, against: {controller: rl, algorithm: mrq}, expect: [worse]}
      caveat: >-
        That is the three against MR.Q, whose worst seed returns {reentry_learners return controller=rl algorithm=mrq min ,.0f} and their best
        {reentry_learners return controller=rl algorithm=[sac,td3,td7] max ,.0f}
    - claim: MR.Q beats the PID on the nominal vehicle
      study: reentry_learners
      test: {metric: return, ours: {controller: rl, algorithm: mrq}, against: {controller: baseline}, expect: [better]}
    - claim: SAC, TD3 and TD7 do better as residuals
      study: reentry_learners
      test:
        metric: return
        ours: {controller: residual, algorithm: [sac, td3, td7]}
        against: {controller: rl, algorithm: [sac, td3, td7]}
        paired_by: algorithm
        expect: [better]
      caveat: >-
        Their worst residual returns {reentry_learners return controller=residual algorithm=[sac,td3,td7] min ,.0f}, above all their
        pure seeds, but the PID alone has {reentry_learners return controller=baseline ,.0f}
    - claim: MR.Q needs its learned model
      study: mrq_ablation
      test:
        metric: return
        ours: {algorithm.terminal_weight: 0}
        against: &mrq {algorithm.return_steps: 3, algorithm.preactivation_weight: 1.0e-5, algorithm.dynamics_weight: 1, algorithm.reward_weight: 0.1}
        expect: [worse]
      caveat: That is random features against learned ones
    - claim: It needs its multi-step returns
      study: mrq_ablation
      test: {metric: return, ours: {algorithm.return_steps: 1}, against: *mrq, expect: [worse]}
      caveat: That is one step against three. The paper's falls to 3,184, with a longer discount than ours
    - claim: Trained on the nominal vehicle, policies generalise worse than the PID
      study: reentry_nominal
      test: {metric: return, ours: {controller: [rl, residual], label: null}, against: &pid {controller: baseline, task.baseline.tuning: standard}, expect: [worse]}
    - claim: Of the errors in inertia, a tilt about z harms those policies most
      study: reentry_nominal
      status: reproduced
      from: reentry_maps
      evidence: >-
        Within 30 degrees, they survive {reentry_maps success 'map=Tilt about z (deg)' controller=[rl,residual] .0%} of such tilts,
        and {reentry_maps success 'map=[Tilt about x (deg),Tilt about y (deg)]' controller=[rl,residual] .0%} of those about x or y.
        The PID survives {reentry_maps success 'map=Tilt about z (deg)' controller=baseline pid=standard .0%} about z
    - claim: They fail from an initial attitude that they did not train on
      study: reentry_nominal
      status: contradicted
      from: reentry_maps
      evidence: >-
        Within 10 degrees, {reentry_maps success 'map=[Initial alpha error (deg),Initial beta error (deg),Initial mu error (deg)]' .0%}
        survive. Ours train on segments, and so meet more starts
    - claim: Pure policies survive slower flaps than the PID
      study: reentry_nominal
      status: reproduced
      from: reentry_maps
      evidence: >-
        At 10 to 14 rad/s, {reentry_maps success 'map=Flap bandwidth (rad/s)' value=[10,12,14] controller=rl .0%} survive, against
        {reentry_maps success 'map=Flap bandwidth (rad/s)' value=[10,12,14] controller=baseline pid=standard .0%} for the standard PID
        and {reentry_maps success 'map=Flap bandwidth (rad/s)' value=[10,12,14] pid=gentle .0%} for a gentler one
    - claim: The residual generalises better than pure learning
      study: reentry_nominal
      test: {metric: return, ours: {controller: residual, label: null}, against: {controller: rl}, expect: [better]}
    - claim: Falling back on the PID in unfamiliar states protects a hybrid
      study: reentry_nominal
      test: {metric: success_rate, ours: {label: supervised}, against: {controller: residual, label: null}, expect: [better]}
    - claim: With randomized dynamics, policies fail less often than the PID
      study: reentry_envelope
      test: {metric: success_rate, ours: {controller: [rl, residual]}, against: *pid, expect: [better]}
      caveat: A gentler PID reaches {reentry_envelope success_rate task.baseline.tuning=gentle .0%}
    - claim: The residual cuts the PID's 98th-percentile alpha error fourfold
      study: reentry_architectures
      status: contradicted
      evidence: >-
        It has {reentry_architectures alpha_error_p98_deg controller=residual range .2f} degrees, and our PID
        {reentry_architectures alpha_error_p98_deg controller=baseline task.baseline.tuning=standard .2f}, where the paper's has 2.96
    - claim: Schedulers do no better than random contexts
      study: reentry_contexts
      test: {metric: return, ours: {label: [AMT-B, AMT-M, SMT]}, against: {label: DR}, expect: [worse, same]}
    - claim: Training the hardest contexts first, by SMT, fails
      study: reentry_contexts
      test: {metric: success_rate, ours: {label: SMT}, against: {label: DR}, expect: [worse]}
    - claim: The errors and returns on the authors' vehicle
      status: not testable here
      evidence: Its model is not public

- paper: Robust trajectories
  source: >-
    Chaudhary et al., "Distribution-Agnostic Robust Trajectory Optimization via Chance-Constrained Reinforcement Learning".
    `python studies/robust_ppo_noise.py OUTPUT` makes robust_ppo_noise from the runs of robust_ppo
  commands:
    robust_ppo: experiment=robust_ppo
    robust_transfer: experiment=robust_transfer
  claims:
    - claim: An affine law keeps the transfer's constraints on 12.66 km/s, or 13.08 under uniform uncertainty
      study: robust_transfer
      status: reproduced
      evidence: >-
        Direct optimisation needs {robust_transfer delta_v_p95_kmps label=direct max .2f} km/s under either,
        with our reading of the process noise
    - claim: PPO finds such a law from zero gains, under either uncertainty
      study: robust_ppo
      status: undecided
      evidence: >-
        With 24M of the paper's 80M steps it reaches {robust_ppo delta_v_p95_kmps label=ppo task=earth_mars range .1f} km/s, but
        {robust_ppo success_rate label=ppo task=earth_mars max .0%} of ensembles are feasible. From the LQR law all are, on
        {robust_ppo delta_v_p95_kmps label=ppo_from_lqr task=earth_mars .1f} km/s. Its verdict against direct optimisation is
        {robust_ppo_verdicts verdict label=ppo_from_lqr task=earth_mars metric=delta_v_p95_kmps}
    - claim: The same method lands a rocket on 4,984 kg
      study: robust_ppo
      status: undecided
      evidence: >-
        At that size it needs {robust_ppo propellant_p95_kg label=ppo task=rocket_landing range ,.0f} kg, and breaks the covariance bound.
        From the LQR law it is feasible on {robust_ppo propellant_p95_kg label=ppo_from_lqr task=rocket_landing range ,.0f} kg,
        or {robust_ppo propellant_p95_kg label=ppo_thrifty range ,.0f} with more weight on fuel
    - claim: The transfer bears about 30 times its process noise
      study: robust_ppo
      status: not testable here
      from: robust_ppo_noise
      evidence: >-
        No law could give the paper's results with the intensities that it prints. With our reading of them,
        {robust_ppo_noise feasible label=ppo_from_lqr noise_scale=60 .0%} of the policies from the LQR law bear 60 times

- paper: CubeSat attitude control
  source: 'Djebko et al., "LeLaR: The First In-Orbit Demonstration of an AI-Based Satellite Attitude Controller"'
  commands:
    lelar: experiment=lelar
    cubesat_transfer: experiment=cubesat_transfer
    cubesat_skip: experiment=cubesat_skip
  claims:
    - claim: A policy that was trained in simulation points a satellite in orbit
      status: not testable here
      evidence: We have no satellite
    - claim: In simulation it settles a 120-degree slew within 38 s
      study: lelar
      status: reproduced
      from: {table: cubesat, label: flight}
      evidence: Ours settles {cubesat success_rate label=flight case=120_degrees dynamics=innocube .0%}, in {cubesat settling_s label=flight case=120_degrees dynamics=innocube .0f} s
    - claim: It copes with wheel faults that it never met in training
      study: cubesat_transfer
      status: reproduced
      evidence: >-
        With our reward and settings it settles {cubesat_transfer success_rate label=ideal min .0%} of slews on our model of those
        wheels, but trained in the paper's way {cubesat success_rate label=flight case=random dynamics=innocube_flight .0%}
    - claim: On those wheels it settles more often than the published PD law
      study: cubesat_transfer
      test: {metric: success_rate, ours: {label: ideal}, against: {controller: baseline}, expect: [better]}
      caveat: Retuned, that law settles {cubesat success_rate label=retuned_pd case=random dynamics=innocube_flight .0%}
    - claim: A second network learns to manage momentum with the torquers
      study: lelar
      status: reproduced
      evidence: >-
        The wheels stay {lelar wheel_error_rpm label=torquers .0f} rpm from their target, against
        {lelar wheel_error_rpm label=no_torquers .0f} without torquers
    - claim: SkipPPO learns that better than plain PPO
      study: cubesat_skip
      test: {metric: wheel_error_rpm, ours: {label: ppo}, against: {label: skip_ppo}, expect: [worse]}
