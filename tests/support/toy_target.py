"""A target that the package knows nothing of: the mean effort in each window, as a number."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

import runner


def efforts(n_people: int = 6, seed: int = 0) -> runner.Dataset:
    """`pulse` is 60 + 10 * effort, and `noise` says nothing. The first 30 efforts are unknown."""
    random, recordings = np.random.default_rng(seed), []
    for number in range(n_people):
        effort = np.repeat(random.uniform(0, 10, 20), 10)
        signal = np.c_[60 + 10 * effort, np.zeros(200)] + random.normal(size=(200, 2))
        truth = {"effort": np.where(np.arange(200) < 30, np.nan, effort)}
        name, channels = f"p{number}", ("pulse", "noise")
        recordings.append(runner.Recording(name, name, signal, 1.0, channels, truth=truth))
    return runner.Dataset("efforts", recordings, simulated=True)


class EffortTask(runner.Task):
    name, objective, headline = "effort", "mae", ("mae",)

    def predictions(self, samples, output, classes):
        rows = samples.table[["subject", "recording", "start_s", "end_s"]]
        return rows.assign(fold=np.nan, truth=samples.truth).join(output.reset_index(drop=True))

    def scored(self, predictions):
        return predictions.dropna(subset="truth")

    def score(self, predictions):
        return {"mae": (predictions["truth"] - predictions["predicted"]).abs().mean()}

    def subject_tallies(self, predictions, metric):
        errors = (predictions["truth"] - predictions["predicted"]).abs()
        sums = errors.groupby(predictions["subject"]).agg(["sum", "size"])
        return runner.Tallies(list(sums.index), sums.to_numpy(), lambda s: s[..., 0] / s[..., 1])

    def lower_is_better(self, metric):
        return True

    def baselines(self, train, test):
        return {"median": pd.DataFrame({"predicted": [np.nanmedian(train.truth)] * len(test)})}

    def sections(self, run, dataset):
        return [runner.Section("Effort", f"The error is {run.metrics['mae']:.2f}.")]


@dataclass(eq=False, repr=False)
class OnNumbers(runner.Estimator):
    output = "effort"
    regressor: Any

    def fit(self, samples):
        known = samples.labelled()
        self.regressor_ = clone(self.regressor).fit(known.features, known.truth)
        return self

    def predict_table(self, samples):
        assert samples.truth is None and not any(r.truth for r in samples.recordings.values())
        return pd.DataFrame({"predicted": self.regressor_.predict(samples.features)})


@dataclass(frozen=True, kw_only=True)
class Effort(runner.Target):
    name = "effort"
    scale: float = 1.0

    def task(self, whole_recordings):
        return EffortTask()

    def with_truth(self, samples):
        spans = samples.row_recordings(), samples.column("first"), samples.column("size")
        means = [
            recording.truth["effort"][first : first + size].mean() if recording.truth else np.nan
            for recording, first, size in zip(*spans, strict=True)
        ]
        return samples.with_truth(self.scale * np.array(means))

    def estimator_for(self, model):
        return model if isinstance(model, runner.Estimator) else OnNumbers(model)
