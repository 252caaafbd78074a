"""Small synthetic cohorts whose classes differ in the level of two channels."""

import numpy as np
import pandas as pd

LEVELS = {"low": (0, 0), "mid": (1, 0), "high": (2, 1), "peak": (3, 1)}
QUIET = {"n_jobs": 1, "tracking.enabled": False}
SMALL = {"windowing.size": 4, "windowing.stride": 4, "model": "lda", **QUIET}


def cohort(seed, n_subjects=4, labels=tuple(LEVELS), noise=1.2):
    """A table with 60 rows for each subject and label, in an order of the subject's own."""
    rng, parts = np.random.default_rng(seed), []
    for number in range(n_subjects):
        label = np.repeat(rng.permutation(labels), 60)
        values = np.array([LEVELS[name] for name in label]) + rng.normal(0, noise, (len(label), 2))
        columns = {"subject": f"s{seed}_{number}", "time": np.arange(len(label)), "label": label}
        parts.append(pd.DataFrame(columns | {"eda": values[:, 0] + 10, "temp": values[:, 1] + 30}))
    return pd.concat(parts, ignore_index=True)
