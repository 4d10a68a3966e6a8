- study: Verification of the shipped policies
  table: verification.csv
  verdicts: success
  command: python studies/verification.py
  caveat: >-
    The requirement is success in 99.865% of cases, or in 95% of ensembles, at 90% confidence; see
    [verification](../guides/verification.md). Each policy runs under the conditions of its own test, and
    `baseline=best` on the same cases. The table adds each task's limits, design values and drivers.
    A shipped policy that has no row has not been verified.
