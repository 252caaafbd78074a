# Diverse candidate models, blended and smoothed as inner folds suggest. experiment=auto sets it up.
_target_: runner.models.auto.model.Auto
causal: ${oc.select:auto.causal,false}
use_order: ${oc.select:auto.use_order,false}
one_window: ${oc.select:auto.one_window,false}
objective: ${objective}
