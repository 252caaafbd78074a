# Events, matched by the rules of SzCORE for seizures (Dan et al., 2024).
defaults:
  - events
scoring:
  tolerance_before_s: 30
  tolerance_after_s: 60
  join_within_s: 90
  split_after_s: 300
  max_excess_s: null
