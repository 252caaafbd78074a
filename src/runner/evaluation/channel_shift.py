"""How far the distribution of each channel has moved from that of a model's training data."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from runner.core.recording import Recording
from runner.utilities.text import some_of

PERCENTILES = np.arange(2.5, 100, 2.5)
_MOST_VALUES = 200_000
"""Of a larger channel, this many values are drawn at random."""
_LARGE_SHIFT, _LARGE_RATIO = 1.0, 3.0

Distribution = Mapping[str, Any]
"""A channel's `mean`, `sd` and `percentiles`."""


def channel_distributions(recordings: Sequence[Recording]) -> dict[str, Distribution]:
    """The distribution of each channel that has values, pooled over all samples."""
    share = _MOST_VALUES / max(sum(map(len, recordings)), 1)
    rng, parts = np.random.default_rng(0), defaultdict(list)
    for recording in recordings:
        rows = recording.signal
        rows = rows if share >= 1 else rows[rng.random(len(rows)) < share]
        for name, values in zip(recording.channels, rows.T, strict=True):
            parts[name].append(values[np.isfinite(values)].astype(float))
    pooled = {name: np.concatenate(values) for name, values in parts.items()}
    return {
        name: {
            "mean": float(values.mean()),
            "sd": float(values.std()),
            "percentiles": np.percentile(values, PERCENTILES).tolist(),
        }
        for name, values in pooled.items()
        if len(values)
    }


def shift_table(
    training: Mapping[str, Distribution], new: Mapping[str, Distribution]
) -> pd.DataFrame:
    """A row for each new channel. What needs an unknown training distribution is missing.

    `mean_shift` and `wasserstein` are in standard deviations of the training data.
    """
    rows = []
    unknown = {"mean": np.nan, "sd": np.nan, "percentiles": np.nan}
    for name, now in new.items():
        then = training.get(name, unknown)
        unit = then["sd"] or np.nan
        distance = np.abs(np.subtract(now["percentiles"], then["percentiles"])).mean()
        rows.append(
            {"channel": name, "training_mean": then["mean"], "mean": now["mean"]}
            | {"training_sd": then["sd"], "sd": now["sd"]}
            | {"mean_shift": (now["mean"] - then["mean"]) / unit, "sd_ratio": now["sd"] / unit}
            | {"wasserstein": distance / unit}
        )
    return pd.DataFrame(rows)


def shift_warnings(table: pd.DataFrame) -> list[str]:
    ratios = table["sd_ratio"]
    is_far = (table["mean_shift"].abs() > _LARGE_SHIFT) | (ratios > _LARGE_RATIO)
    far = table[is_far | (ratios < 1 / _LARGE_RATIO)]
    each = [
        f"{row['channel']} (mean {row['mean_shift']:+.1f} SD, spread {row['sd_ratio']:.2g} times)"
        for row in far.to_dict("records")
    ]
    warning = (
        f"The distribution of {some_of(each, 6)} is far from that of the training data. If the "
        "unit or the sign differs, correct it with 'scale={CHANNEL:FACTOR}'."
    )
    return [warning] if each else []
