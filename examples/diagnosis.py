"""Tell patients from controls, with one answer for each subject and their age as a covariate."""

import numpy as np
import pandas as pd

import runner

# Synthetic data: 20 s of a wrist accelerometer, in which the patients have a tremor at 5 Hz.
rng, time, tables = np.random.default_rng(0), np.arange(0, 20, 0.04), []
for number in range(16):
    diagnosis = "tremor" if number % 2 else "control"
    tremor = (diagnosis == "tremor") * rng.uniform(0.5, 1) * np.sin(2 * np.pi * 5 * time)
    signal = {"time": time, "acc": tremor + rng.normal(0, 0.5, len(time))}
    facts = {"subject": f"s{number}", "age": rng.integers(50, 80), "diagnosis": diagnosis}
    tables.append(pd.DataFrame(signal | facts))

settings = {"target.per": "subject", "validation.n_folds": 3, "windowing.stride": 80}
parts = {"features": "by_channel", "model": "lda", "validation": "subject_kfold"}
run = runner.run(settings, parts, dataset=pd.concat(tables), covariates=["age"])
print(run.predictions[["subject", "truth", "predicted", "p_tremor"]])
print({name: run.metrics[name] for name in ("sensitivity", "specificity", "auc", "signal_gain")})
