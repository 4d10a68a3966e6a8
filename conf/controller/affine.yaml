# For ensembles: the policy gives each node a feed-forward correction and a full gain matrix.
defaults:
  - /schema/controller@_here_: affine
  - shared/objective@_here_
