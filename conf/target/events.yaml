# Episodes of one class, scored by the events found and the false alarms.
_target_: runner.experiment.targets.events.Events
positive: ${oc.select:dataset._defaults_.positive,null}  # the label of the events
unlabelled: ignore  # or negative, if only the events are labelled
max_false_alarms_per_hour: null  # tune for sensitivity within this limit, instead of for F1
threshold: null  # these three are tuned on inner folds unless they are given
min_duration_s: null
merge_gap_s: null
scoring:
  _target_: runner.metrics.event_matching.Scoring
  tolerance_before_s: 0
  tolerance_after_s: 0
  min_overlap: 0
  join_within_s: 0
  split_after_s: null
  max_excess_s: 120
