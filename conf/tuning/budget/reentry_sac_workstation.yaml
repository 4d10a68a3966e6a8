# @package _global_
defaults:
  - reentry_off_policy_workstation
  - _self_

network:
  hidden: [128, 128]
