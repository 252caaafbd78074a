site_name: biosignal-runner
theme: {name: readthedocs, highlightjs: false}
use_directory_urls: false  # so that the built pages open from disk
hooks: [scripts/site_pages.py]
validation: {omitted_files: warn, anchors: warn, unrecognized_links: warn}
nav:
  - Start:
      - Overview: index.md
      - install.md
      - Tutorial: tutorial.md
      - reports.md
      - examples.md
  - Data: [own_data.md, formats.md, clinical_files.md, datasets.md]
  - Experiments: [configuration.md, evaluation.md, external_validation.md, runs.md, live.md, sweeps.md, hydra.md, extending.md]
  - Targets: [regression.md, per_subject.md, events.md, label_sets.md, totals.md]
  - Studies: [wearables.md, sensors.md, heart_rate.md, routine.md, ecg.md, heart_sound.md]
  - Results:
      - results.md
      - results/wearables.md
      - results/values.md
      - results/heart_rate.md
      - results/routine.md
      - results/ecg.md
      - results/heart_sound.md
      - results/external_validation.md
      - results/questions.md
      - performance.md
  - Reference:
      - public_api.md
      - reference/api.md
      - reference/experiment.md
      - reference/dataset.md
      - reference/target.md
      - reference/preprocessing.md
      - reference/windowing.md
      - reference/normalization.md
      - reference/features.md
      - reference/selection.md
      - reference/clustering.md
      - reference/model.md
      - reference/decoder.md
      - reference/augmentation.md
      - reference/gate.md
      - reference/validation.md
      - reference/tuning.md
      - reference/extra_data.md
  - Project: [architecture.md, contributing.md, changelog.md]
