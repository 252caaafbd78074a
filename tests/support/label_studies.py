"""Synthetic studies with several labels at once."""

import numpy as np
import pandas as pd

LABELS = ["007", "hum", "spike"]


def label_frame(n_subjects=6, n_rows=120, seed=0, strength=3.0):
    """Each label raises a channel of its own, and changes every ten rows, at 1 Hz."""
    rng, parts = np.random.default_rng(seed), []
    for number in range(n_subjects):
        truth = (rng.random((n_rows // 10, 3)) < 0.4).repeat(10, axis=0).astype(float)
        signal = strength * truth + rng.normal(size=truth.shape)
        columns = dict(zip([*"xyz", *LABELS], [*signal.T, *truth.T], strict=True))
        parts.append(pd.DataFrame({"subject": f"s{number}", "time_s": range(n_rows), **columns}))
    return pd.concat(parts, ignore_index=True)
