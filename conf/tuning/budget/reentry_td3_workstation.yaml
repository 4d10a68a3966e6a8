# @package _global_
defaults:
  - reentry_sac_workstation
