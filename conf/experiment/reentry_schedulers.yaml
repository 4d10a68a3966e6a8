# @package _global_
# Re-entry: does choosing among 50 training contexts beat drawing them at random?
defaults:
  - override /task: reentry
  - override /randomization: envelope

study:
  workstation:
    - controller=baseline task.baseline.tuning=standard,gentle
    - label=DR randomization.train_contexts=null seed=range(2) steps=1e6 evaluation.interval_steps=5e5
    - label=RR scheduler=round_robin seed=range(2) steps=1e6 evaluation.interval_steps=5e5
    - label=AMT-B scheduler=ducb scheduler.heuristic=best_reward seed=range(2) steps=1e6 evaluation.interval_steps=5e5
    - label=AMT-M scheduler=ducb seed=range(2) steps=1e6 evaluation.interval_steps=5e5
    - label=SMT scheduler=smt seed=range(2) steps=1e6 evaluation.interval_steps=5e5
  # Appendix F. The paper also stops at steps=5e6, validates with evaluation.interval_steps=2e5, and
  # gives its schedulers 'randomization.train_parameters.flap_bandwidth_radps=[25,30]'.
  paper:
    - controller=baseline task.baseline.tuning=standard,gentle
    - label=DR randomization.train_contexts=null algorithm=mrq seed=range(3) steps=1.5e7
    - label=RR scheduler=round_robin algorithm=mrq seed=range(3) steps=1.5e7
    - >-
      label=AMT-B scheduler=ducb scheduler.heuristic=best_reward scheduler.r_max=10800
      algorithm=mrq seed=range(3) steps=1.5e7
    - label=AMT-M scheduler=ducb scheduler.r_max=10800 algorithm=mrq seed=range(3) steps=1.5e7
    - label=SMT scheduler=smt scheduler.unsolvable_return=-100 algorithm=mrq seed=range(3) steps=1.5e7

paper: # Appendix L, means of three seeds: MR.Q on the proprietary vehicle
  - {where: {controller: baseline, task.baseline.tuning: standard}, success_rate: 0.79, alpha_error_p98_deg: 2.96}
  - {where: {label: DR}, success_rate: 0.99, alpha_error_p98_deg: 0.83}
  - {where: {label: RR}, success_rate: 0.963, alpha_error_p98_deg: 0.76}
  - {where: {label: AMT-B}, success_rate: 0.97, alpha_error_p98_deg: 0.66}
  - {where: {label: AMT-M}, success_rate: 0.96, alpha_error_p98_deg: 0.91}
  - {where: {label: SMT}, success_rate: 0.0, alpha_error_p98_deg: 1.01}
