- study: Delay and gain margins
  table: margins.csv
  layout: margins
  command: python studies/margins.py
  caveat: >-
    Each shipped closed-loop policy, and `baseline=best` on the same 100 test cases, with the other
    avionics ideal. Within these [empirical margins](../guides/avionics.md#margins) 99 of them succeed, or 75
    in the test of `mars_radar`. A `*` marks the end of the search. Each row is one controller, not a mean
    over seeds.
