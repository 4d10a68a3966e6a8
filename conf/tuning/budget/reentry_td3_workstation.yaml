# @package _global_
defaults:
  - reentry_off_policy_workstation
