# Unlike recipes, blended and smoothed as inner folds suggest. experiment=auto sets it up.
_target_: runner.models.auto.model.Auto
causal: ${oc.select:auto.causal,false}
objective: ${objective}
