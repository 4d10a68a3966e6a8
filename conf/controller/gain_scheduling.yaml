# A learned policy scales the baseline's named gains.
defaults:
  - /schema/controller@_here_: gain_scheduling
  - shared/objective@_here_
  - _self_

range_db: 6.0 # how far each gain may move, up or down
