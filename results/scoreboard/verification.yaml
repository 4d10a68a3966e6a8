- study: Verification of the shipped policies
  table: verification.csv
  verdicts: success
  command: python results/verification.py
  caveat: >-
    The requirement is success in 99.865% of cases, or in 95% of ensembles, at 90% confidence; see
    [verification](verification.md). Each policy meets the conditions of its own test, and
    `baseline=best` the same cases. The table adds each task's limits, design values and drivers.
