- study: Tolerance to delay and gain
  table: margins.csv
  layout: margins
  command: python studies/margins.py
  caveat: >-
    Each shipped closed-loop policy, and `baseline=best` on the same 100 test cases. The `_robust` policies and
    their laws fly with realistic avionics, and the others with ideal ones. Within these
    [tolerances](../guides/avionics.md#margins), which are no [stability margins](../guides/stability.md), 99 of the cases succeed, which is evidence for 96%; for
    `mars_radar` 75 do. The delay is the total that is borne, and no headroom. The gain is `actuator_gain`.
    They predate the correction [`true-delay`](../release-notes.md). A `*` marks the end of the search. Each row is one controller, not a mean over seeds.
