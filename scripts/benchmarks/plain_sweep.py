"""The window/stride grid on noneeg as a researcher would write it, with no part of the runner.

Usage: plain_sweep.py DATA_DIR OUTPUT_DIR raw|statistical_temporal
"""

import sys
import warnings
from itertools import product
from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import wfdb
from joblib import Parallel, delayed
from sklearn.metrics import accuracy_score, balanced_accuracy_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

SIZES = (50, 80, 100, 120)
STRIDES = (10, 25, 40, 50, 80, 100, 120)


def load(header):
    stem = str(header).removesuffix("_SpO2HR.hea")
    hr = np.round(wfdb.rdrecord(f"{stem}_SpO2HR", channel_names=["hr"]).p_signal[:, 0])
    stages = wfdb.rdann(f"{stem}_AccTempEDA", "atr")
    labels = np.empty(len(hr), dtype=object)
    for k, (sample, name) in enumerate(zip(stages.sample, stages.aux_note, strict=True)):
        labels[sample // 8 + k :] = name
    return (hr - hr.mean()) / hr.std(), labels


def windows_of(signal, labels, size, stride, features):
    starts = range(0, len(signal) - size + 1, stride)
    x = np.array([signal[start : start + size] for start in starts])
    y = [max(latest := list(labels[s : s + size][::-1]), key=latest.count) for s in starts]
    if features != "raw":
        import tsfel

        warnings.simplefilter("ignore")
        domains = tsfel.get_features_by_domain(["statistical", "temporal"])
        table = pd.concat([tsfel.calc_window_features(domains, w, 1, verbose=0) for w in x])
        x = table.astype(float).fillna({"0_Autocorrelation": size // 3 + 1}).fillna(0).to_numpy()
    return x, y


def main(data_dir, output, features):
    people = [load(header) for header in sorted(Path(data_dir, "noneeg").glob("*_SpO2HR.hea"))]
    Path(output).mkdir(parents=True, exist_ok=True)
    mlflow.set_tracking_uri(f"sqlite:///{Path(output, 'mlflow.db').resolve()}")
    rows = []
    for size, stride in product(SIZES, STRIDES):
        parts = Parallel(n_jobs=-1)(delayed(windows_of)(*p, size, stride, features) for p in people)
        x, y = (np.concatenate(part) for part in zip(*parts, strict=True))
        groups = np.repeat(range(len(parts)), [len(labels) for _, labels in parts])
        model = make_pipeline(StandardScaler(), SVC(class_weight="balanced"))
        predicted = cross_val_predict(model, x, y, groups=groups, cv=LeaveOneGroupOut(), n_jobs=-1)
        settings = {"windowing.size": size, "windowing.stride": stride}
        scores = {
            "accuracy": accuracy_score(y, predicted),
            "balanced_accuracy": balanced_accuracy_score(y, predicted),
        }
        with mlflow.start_run(run_name=f"{size}/{stride}"):
            mlflow.log_params(settings)
            mlflow.log_metrics(scores)
        rows.append(settings | scores)
    pd.DataFrame(rows).to_csv(Path(output, "summary.csv"), index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
