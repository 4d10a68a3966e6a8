# A learned policy scales the baseline's named gains.
defaults:
  - /schema/controller@_here_: gain_scheduling

range_db: 6.0
