"""Synthetic recordings at 1 Hz in which a channel rises during episodes."""

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.recording import Recording


def episodes(n_subjects=4, seconds=600, effect=3.0, seed=0):
    """Each subject has one episode of `fit`, of 8 to 15 s, somewhere in each minute."""
    rng, recordings = np.random.default_rng(seed), []
    for number in range(n_subjects):
        labels = np.where(np.arange(seconds) % 200 < 100, "sit", "walk").astype(object)
        for minute in range(0, seconds, 60):
            start = minute + rng.integers(5, 40)
            labels[start : start + rng.integers(8, 16)] = "fit"
        signal = effect * (labels == "fit") + rng.normal(size=seconds)
        name = f"s{number}"
        recordings.append(Recording(name, name, signal, 1.0, ("level",), pd.Categorical(labels)))
    return Dataset("episodes", tuple(recordings))


def as_table(dataset):
    return pd.concat(
        pd.DataFrame(
            {"subject": r.subject, "time": np.arange(len(r)), "level": r.signal[:, 0]}
        ).assign(label=r.labels)
        for r in dataset.recordings
    )
