# A learned policy adds a bounded correction to the baseline's command.
defaults:
  - /schema/controller@_here_: residual
  - shared/objective@_here_
  - _self_

authority: 0.5 # the largest correction, as a share of each control's half range
