# What update.py runs, and the tables that it writes between the marks in the docs.
runs:
  heart_rate/reference: dataset=noneeg normalization=subject
  heart_rate/rf_hmm: dataset=noneeg normalization=subject model=rf model.class_weight=null decoder=hmm
  heart_rate/best: experiment=heart_rate/best dataset=noneeg
  heart_rate/ablation: experiment=heart_rate/ablation dataset=noneeg
  heart_rate/e4_reference: dataset=e4_stress normalization=subject validation=subject_kfold
  heart_rate/e4_stress: experiment=heart_rate/best dataset=e4_stress validation=subject_kfold
  heart_rate/window_stride: experiment=heart_rate/window_stride dataset=noneeg
  heart_rate/window_stride_forest: experiment=heart_rate/window_stride_forest dataset=noneeg
  heart_rate/cluster_profiles: experiment=heart_rate/cluster_profiles dataset=noneeg
  heart_rate/cross_cluster: experiment=heart_rate/cross_cluster dataset=noneeg
  heart_rate/within_cluster: experiment=heart_rate/within_cluster dataset=noneeg
  heart_rate/routing: experiment=heart_rate/routing dataset=noneeg
  heart_rate/routing_subject: experiment=heart_rate/routing dataset=noneeg normalization=subject clustering.n_clusters=4
  heart_rate/routing_activity: experiment=heart_rate/routing dataset=noneeg clustering=activity_mean clustering.n_clusters=4
  heart_rate/networks: experiment=heart_rate/networks dataset=noneeg
  heart_rate/shap: experiment=heart_rate/shap dataset=noneeg
  heart_rate/misclassification: experiment=heart_rate/misclassification dataset=noneeg
  external/hapt_forest: experiment=auto model=rf dataset=hapt save_model=true
  external/hapt_auto: experiment=auto dataset=hapt save_model=true
  external/hapt_transferable: experiment=auto auto.transferable=true dataset=hapt save_model=true
  external/pocket_forest: evaluate model=outputs/results/external/hapt_forest dataset=motionsense 'classes={wlk:WALKING,ups:WALKING_UPSTAIRS,dws:WALKING_DOWNSTAIRS,sit:SITTING,std:STANDING}' objective=macro_f1
  external/pocket_auto: evaluate model=outputs/results/external/hapt_auto dataset=motionsense 'classes={wlk:WALKING,ups:WALKING_UPSTAIRS,dws:WALKING_DOWNSTAIRS,sit:SITTING,std:STANDING}' objective=macro_f1
  external/pocket_transferable: evaluate model=outputs/results/external/hapt_transferable dataset=motionsense 'classes={wlk:WALKING,ups:WALKING_UPSTAIRS,dws:WALKING_DOWNSTAIRS,sit:SITTING,std:STANDING}' objective=macro_f1
  external/noneeg_forest: experiment=auto model=rf dataset=noneeg save_model=true
  external/noneeg_auto: experiment=auto dataset=noneeg save_model=true
  external/noneeg_transferable: experiment=auto auto.transferable=true dataset=noneeg save_model=true
  external/e4_forest: evaluate model=outputs/results/external/noneeg_forest dataset=e4_stress 'classes={baseline:Relax,rest:Relax,stress:[CognitiveStress,EmotionalStress]}'
  external/e4_auto: evaluate model=outputs/results/external/noneeg_auto dataset=e4_stress 'classes={baseline:Relax,rest:Relax,stress:[CognitiveStress,EmotionalStress]}'
  external/e4_transferable: evaluate model=outputs/results/external/noneeg_transferable dataset=e4_stress 'classes={baseline:Relax,rest:Relax,stress:[CognitiveStress,EmotionalStress]}'
  routine/leave_person_out: experiment=routine/leave_person_out dataset=extrasensory
  routine/leave_day_out: experiment=routine/leave_day_out dataset=extrasensory
  routine/noneeg: experiment=routine/leave_person_out dataset=noneeg normalization=subject features=base objective=balanced_accuracy
  routine/online_lag: experiment=routine/online_lag dataset=extrasensory
  routine/feature_selection: experiment=routine/feature_selection dataset=extrasensory
  routine/chest: dataset=chest_accelerometer decoder=hmm
  routine/best: experiment=routine/best dataset=extrasensory
  routine/rf_hmm: dataset=extrasensory model=rf model.class_weight=null decoder=hmm decoder.tune=true objective=macro_f1
  routine/relative_lda: experiment=routine/relative_lda dataset=extrasensory
  routine/ablation: experiment=routine/ablation dataset=extrasensory
  ecg/comparison: experiment=ecg/comparison dataset=ludb
  ecg/best: experiment=ecg/best dataset=ludb save_model=true
  ecg/multi_hmm: experiment=ecg/multi_hmm dataset=ludb save_model=true
  ecg/neurokit_offsets: experiment=ecg/generic dataset=ludb model=neurokit model.learn_offsets=true
  ecg/adaptation: experiment=ecg/adaptation dataset=ludb
  heart_sound/best_circor: experiment=heart_sound/best dataset=circor save_model=true
  heart_sound/simple_circor: -m dataset=circor windowing=none features=acoustic validation=subject_kfold model=svm,rf
  heart_sound/simple_physionet2016: -m dataset=physionet2016 windowing=none features=acoustic validation=subject_kfold model=svm,rf
  heart_sound/comparison_circor: experiment=heart_sound/comparison dataset=circor features=opensmile
  heart_sound/segmenter_circor: experiment=heart_sound/segmenter dataset=circor
  heart_sound/segmenter_springer_circor: experiment=heart_sound/segmenter dataset=circor model=segmenter_springer
  heart_sound/segmenter_no_marks_circor: experiment=heart_sound/segmenter dataset=circor model.use_marks=false
  heart_sound/best_physionet2016: experiment=heart_sound/best dataset=physionet2016 save_model=true
  heart_sound/comparison_physionet2016: experiment=heart_sound/comparison dataset=physionet2016 features=opensmile
  heart_sound/segmenter_physionet2016: experiment=heart_sound/segmenter dataset=physionet2016
  heart_sound/segmenter_springer_physionet2016: experiment=heart_sound/segmenter dataset=physionet2016 model=segmenter_springer
  heart_sound/segmenter_no_marks_physionet2016: experiment=heart_sound/segmenter dataset=physionet2016 model.use_marks=false
  heart_sound/best_physionet2016_by_origin: experiment=heart_sound/best dataset=physionet2016 dataset.group_by_origin=true
  heart_sound/best_physionet2016_by_source: experiment=heart_sound/best dataset=physionet2016 validation=leave_source_out
  heart_sound/opensmile_svm_physionet2016_by_source: experiment=heart_sound/opensmile_svm dataset=physionet2016 validation=leave_source_out
  heart_sound/tconv_physionet2016_by_source: experiment=heart_sound/tconv dataset=physionet2016 validation=leave_source_out
  wearables/benchmark: experiment=benchmark/wearables
  wearables/hapt: experiment=questions/what_helps dataset=hapt
  wearables/noneeg: experiment=auto dataset=noneeg dataset.channels=all windowing.size=80 windowing.stride=20
  wearables/noneeg_no_drift: experiment=auto dataset=noneeg 'dataset.channels=[hr,spo2,acc]' windowing.size=80 windowing.stride=20
  questions/random_split: experiment=questions/random_split dataset=noneeg normalization=subject
  questions/learning_curve: experiment=questions/learning_curve dataset=noneeg normalization=subject
  questions/personal_minutes: experiment=questions/personal_minutes dataset=noneeg normalization=subject
  values/breathing: experiment=auto dataset=bidmc target=value
  values/breathing_forest: experiment=forest dataset=bidmc target=value
  values/speed: experiment=auto dataset=gaitpdb target=value target.per=subject
  values/speed_forest: experiment=forest dataset=gaitpdb target=value target.per=subject
  values/parkinson: experiment=auto dataset=gaitpdb target.per=subject
  values/parkinson_forest: experiment=forest dataset=gaitpdb target.per=subject
  values/depression: experiment=auto dataset=depresjon target.per=subject
  values/depression_forest: experiment=forest dataset=depresjon target.per=subject

tables:
  external_pocket:
    runs:
      forest: external/pocket_forest
      auto: external/pocket_auto
      auto.transferable=true: external/pocket_transferable
    metrics: [macro_f1, balanced_accuracy, cross_validated_macro_f1]
  external_stress:
    runs:
      forest: external/e4_forest
      auto: external/e4_auto
      auto.transferable=true: external/e4_transferable
    metrics: [balanced_accuracy, auc, baseline_position_balanced_accuracy, cross_validated_balanced_accuracy]
  headline:
    headline:
      - task: activity
        data: noneeg
        metric: balanced_accuracy
        unit: balanced accuracy
        reference: z-scored SVM
        plain: heart_rate/reference
        best: heart_rate/best
      - task: daily routines
        data: extrasensory
        metric: macro_f1
        unit: macro F1
        reference: tuned RF-HMM
        plain: routine/rf_hmm
        best: routine/best
      - task: ECG markers
        data: ludb
        metric: mean_absolute_error_ms
        unit: error in ms
        reference: NeuroKit2 with offsets
        plain: ecg/neurokit_offsets
        best: ecg/best
      - task: murmur grade
        data: circor
        metric: balanced_accuracy
        unit: UAR
        reference: acoustic SVM
        plain: heart_sound/simple_circor/model=svm
        best: heart_sound/best_circor
      - task: abnormal sound
        data: physionet2016
        metric: balanced_accuracy
        unit: UAR
        reference: acoustic forest
        plain: heart_sound/simple_physionet2016/model=rf
        best: heart_sound/best_physionet2016
  hr_best:
    runs: {SVM on raw windows: heart_rate/reference, RF with HMM: heart_rate/rf_hmm, heart_rate/best: heart_rate/best}
    metrics: [balanced_accuracy, undecoded_balanced_accuracy, accuracy, baseline_position_balanced_accuracy]
    against: SVM on raw windows
    names: &decoded
      undecoded_balanced_accuracy: without the decoder
      baseline_position_balanced_accuracy: position baseline
  hr_script:
    of: heart_rate/best
    table: script_control
    names: *decoded
  hr_ablation:
    sweep: heart_rate/ablation
    metrics: [balanced_accuracy, undecoded_balanced_accuracy]
    against: best
    names: *decoded
  hr_e4:
    runs: {SVM on raw windows: heart_rate/e4_reference, heart_rate/best: heart_rate/e4_stress}
    metrics: [balanced_accuracy, undecoded_balanced_accuracy, baseline_position_balanced_accuracy]
    against: SVM on raw windows
    names: *decoded
  hr_window_stride:
    sweep: heart_rate/window_stride
    pivot: [validation, windowing.size, windowing.stride]
    metric: accuracy
  hr_window_stride_forest:
    sweep: heart_rate/window_stride_forest
    pivot: [validation, windowing.size, windowing.stride]
    metric: accuracy
  hr_one_activity:
    of: heart_rate/best
    table: one_activity
  hr_within:
    of: heart_rate/within_cluster
    table: within_gain
  hr_routing:
    runs:
      ungrouped: heart_rate/routing/ungrouped,clustering.n_clusters=4
      3 per window: heart_rate/routing/per_window,clustering.n_clusters=3
      4 per window: heart_rate/routing/per_window,clustering.n_clusters=4
      5 per window: heart_rate/routing/per_window,clustering.n_clusters=5
      6 per window: heart_rate/routing/per_window,clustering.n_clusters=6
      3 per subject: heart_rate/routing/per_subject,clustering.n_clusters=3
      4 per subject: heart_rate/routing/per_subject,clustering.n_clusters=4
      5 per subject: heart_rate/routing/per_subject,clustering.n_clusters=5
      6 per subject: heart_rate/routing/per_subject,clustering.n_clusters=6
      4 per window, activity profile: heart_rate/routing_activity/per_window
      4 per subject, activity profile: heart_rate/routing_activity/per_subject
    metrics: [balanced_accuracy, accuracy]
    against: ungrouped
  hr_routing_normalized:
    sweep: heart_rate/routing_subject
    metrics: [balanced_accuracy, accuracy]
    against: ungrouped
  hr_networks:
    sweep: heart_rate/networks
    pivot: [features.input, features, model]
    metric: balanced_accuracy
    names: {cnn_late: cnn_late, cnn_early: cnn_early, cnn_projected: cnn_projected}
  hr_shap:
    of: heart_rate/shap
    table: shap
    rows: 5
  hr_errors:
    of: heart_rate/misclassification
    table: errors_after_changes
  routine_person:
    sweep: routine/leave_person_out
    metrics: &systems [macro_f1, accuracy, insertion, overfill, merge]
  routine_day:
    sweep: routine/leave_day_out
    metrics: *systems
  routine_noneeg:
    sweep: routine/noneeg
    metrics: [balanced_accuracy, accuracy, insertion]
  routine_lag:
    sweep: routine/online_lag
    metrics: [macro_f1, accuracy, insertion]
  routine_selection:
    sweep: routine/feature_selection
    metrics: [macro_f1, accuracy]
    against: selection=none
  routine_chest:
    runs: {RF with HMM: routine/chest}
    metrics: [balanced_accuracy, undecoded_balanced_accuracy, baseline_position_balanced_accuracy]
    names: *decoded
  routine_best:
    runs: {tuned RF-HMM: routine/rf_hmm, routine/relative_lda: routine/relative_lda, routine/best: routine/best}
    metrics: [macro_f1, accuracy, mean_confidence, calibration_error]
    against: tuned RF-HMM
  routine_ablation:
    sweep: routine/ablation
    metrics: [macro_f1, undecoded_macro_f1, accuracy]
    against: best
  ecg_methods:
    runs:
      NeuroKit2: ecg/comparison/ad_hoc
      NeuroKit2 with offsets: ecg/neurokit_offsets
      ecg/generic: ecg/comparison/generic
      ecg/multi_hmm: ecg/comparison/cluster
      ecg/best: ecg/best
    metrics:
      [mean_absolute_error_ms, pr_mean_error_ms, pr_sd_ms, qrs_mean_error_ms, qrs_sd_ms,
       qt_mean_error_ms, qt_sd_ms, p_onset_sensitivity, p_onset_precision]
    names: &ecg
      mean_absolute_error_ms: marker error
      pr_mean_error_ms: PR mean
      pr_sd_ms: PR SD
      qrs_mean_error_ms: QRS mean
      qrs_sd_ms: QRS SD
      qt_mean_error_ms: QT mean
      qt_sd_ms: QT SD
      p_onset_sensitivity: P sensitivity
      p_onset_precision: P precision
  ecg_adaptation:
    of: ecg/adaptation
    table: adaptation
    columns: [marked_beats, mean_absolute_error_ms, change_low, change_high, qrs_sd_ms, qt_sd_ms]
    in_ms: [change_low, change_high]
    names: {<<: *ecg, change_low_ms: "change, low", change_high_ms: "change, high"}
  ecg_qtdb: {script: ecg_trials.py, models: [ecg/best, ecg/multi_hmm], part: 0}
  ecg_qt_bands: {script: ecg_trials.py, models: [ecg/best, ecg/multi_hmm], part: 1}
  ecg_flags: {script: ecg_trials.py, models: [ecg/best, ecg/multi_hmm], part: 2}
  ecg_readers: {script: ecg_trials.py, models: [ecg/best, ecg/multi_hmm], part: 3}
  ecg_p_waves: {script: ecg_trials.py, models: [ecg/best, ecg/multi_hmm], part: 4}
  sound_gate:
    script: sound_trials.py
    models: &sound_models [heart_sound/best_circor, heart_sound/best_physionet2016]
    part: 0
  sound_thresholds: {script: sound_trials.py, models: *sound_models, part: 1}
  sound_best:
    runs:
      circor, acoustic SVM: heart_sound/simple_circor/model=svm
      circor, best: heart_sound/best_circor
      physionet2016, acoustic forest: heart_sound/simple_physionet2016/model=rf
      physionet2016, best: heart_sound/best_physionet2016
      physionet2016, best, grouped by case: heart_sound/best_physionet2016_by_origin
    metrics: [balanced_accuracy, patient_uar, accuracy]
    names: &uar {balanced_accuracy: UAR, patient_uar: UAR per patient}
  sound_per_source:
    of: heart_sound/best_physionet2016
    table: per_group
    where: by == 'source'
    columns: [group, n, balanced_accuracy, low, high]
    names: *uar
  sound_sources:
    runs:
      ComParE SVM: heart_sound/opensmile_svm_physionet2016_by_source
      tconv: heart_sound/tconv_physionet2016_by_source
      best: heart_sound/best_physionet2016_by_source
    metrics: [balanced_accuracy, accuracy]
    names: *uar
  sound_paper_circor:
    sweep: heart_sound/comparison_circor
    metrics: [balanced_accuracy, patient_uar, accuracy]
    names: *uar
  sound_paper_physionet2016:
    sweep: heart_sound/comparison_physionet2016
    metrics: [balanced_accuracy, patient_uar, accuracy]
    names: *uar
  sound_segmenter:
    runs:
      circor, default: heart_sound/segmenter_circor
      circor, Springer's settings: heart_sound/segmenter_springer_circor
      circor, without marks: heart_sound/segmenter_no_marks_circor
      physionet2016, default: heart_sound/segmenter_physionet2016
      physionet2016, Springer's settings: heart_sound/segmenter_springer_physionet2016
      physionet2016, without marks: heart_sound/segmenter_no_marks_physionet2016
    metrics: [f1, s1_f1, s2_f1]
  wearables_benchmark:
    of: wearables/benchmark
    table: ranking
    columns: [method, mean_rank, most_behind, hapt, gudb, noneeg, noneeg_all, e4_stress, e4_stress_all, chest_accelerometer]
    names:
      noneeg_all: noneeg, all sensors
      e4_stress: e4_stress
      e4_stress_all: e4_stress, all sensors
      chest_accelerometer: chest_accelerometer
  wearables_pairs:
    of: wearables/benchmark
    table: pairs
    where: first == 'auto'
    columns: [second, wins, difference, low, high]
    names: {second: auto against}
  wearables_hapt:
    sweep: wearables/hapt
    metrics: [macro_f1, reordered_macro_f1, balanced_accuracy, accuracy]
  wearables_drift:
    runs: {all sensors: wearables/noneeg, without EDA and temperature: wearables/noneeg_no_drift}
    metrics: [balanced_accuracy, baseline_position_balanced_accuracy]
    names: *decoded
  question_split:
    sweep: questions/random_split
    metrics: [balanced_accuracy, accuracy]
    against: validation=subject_kfold
  question_subjects:
    of: questions/learning_curve
    table: learning_curve
  question_minutes:
    sweep: questions/personal_minutes
    metrics: [balanced_accuracy, accuracy]
    against: validation.minutes=0
  values_breathing:
    runs: {forest: values/breathing_forest, auto: values/breathing}
    metrics: [mae, baseline_median_mae, r_within, r_between, coverage, interval_width]
    against: forest
    names: &of_values {mae: MAE, baseline_median_mae: MAE of the median}
  values_speed:
    runs: {forest: values/speed_forest, auto: values/speed}
    metrics: [mae, baseline_median_mae, r_between, coverage, interval_width]
    against: forest
    names: *of_values
  values_parkinson:
    runs: {forest: values/parkinson_forest, auto: values/parkinson}
    metrics: [balanced_accuracy, sensitivity, specificity, auc, mcc, baseline_length_auc]
    against: forest
    names: &of_diagnoses {auc: AUC, mcc: MCC, baseline_length_auc: AUC of length alone}
  values_depression:
    runs: {forest: values/depression_forest, auto: values/depression}
    metrics: [balanced_accuracy, sensitivity, specificity, auc, mcc, baseline_length_auc]
    against: forest
    names: *of_diagnoses
