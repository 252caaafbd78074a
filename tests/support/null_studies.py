"""Studies whose signal says nothing of the class, but drifts and differs between subjects."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import runner

DESIGNS = ("protocol", "episodes", "recording", "subject")
"""A fixed order; episodes in random order; one class per recording; one class per subject."""


def null_study(design, seed, n_subjects=8):
    rng, recordings = np.random.default_rng(seed), []
    for subject in range(n_subjects):
        order = {"episodes": rng.permutation(list("aabb")), "subject": "ab"[subject % 2] * 4}
        names = np.repeat(list(order.get(design, "aabb")), 40)
        noise = lfilter([1], [1, -0.97], rng.normal(size=len(names) + 200))[200:]
        signal = noise + 3 * rng.normal()
        for part in np.split(np.arange(len(names)), 4 if design == "recording" else 1):
            labels, name = pd.Categorical(names[part]), f"s{subject}/{part[0]}"
            recordings.append(runner.Recording(f"s{subject}", name, signal[part], 1, ["x"], labels))
    return runner.Dataset("null", recordings, simulated=True)
