# @package _global_
# What each part of heart_sound/best is worth.
defaults:
  - override /dataset: simulated_pcg
  - override /windowing: none
  - override /features: acoustic
  - override /model: heart_phases
  - override /gate: heart_sound
  - override /validation: subject_kfold
sweep:
  variants:
    best: []
    each_site_alone: [model.sites_together=false]
    no_murmur_member: [model.estimator.members.murmur=null]
    no_svm_member: [model.estimator.members.svm=null]
    no_trees_member: [model.estimator.members.trees=null]
    no_linear_member: [model.estimator.members.linear=null]
    equal_weights: [model.estimator.learn_weights=false]
    no_steadiness: ["model.groups=[murmur,spectrum,timing,diastole]"]
    no_phase_spectra: ["model.groups=[murmur,steadiness,timing,diastole]"]
    no_timing: ["model.groups=[murmur,steadiness,spectrum,diastole]"]
    no_diastole: ["model.groups=[murmur,steadiness,spectrum,timing]", model.diastolic=null]
    no_acoustic_features: [model.with_run_features=false]
    acoustic_svm_alone: [model=svm]
    no_state_marks: [model.segmenter.use_marks=false]
  analyses:
    table:
      _target_: runner.experiment.analyses.heart_sound.SystemTable
