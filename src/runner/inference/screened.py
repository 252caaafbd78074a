"""Predictions for new data with non-wear, or with flat or saturated signal."""

import logging
from collections.abc import Callable

import numpy as np
import pandas as pd

from runner.core.samples import Samples
from runner.experiment.pipeline import Pipeline
from runner.models.ensembles.base import joined_flags
from runner.signal.quality import counted, unusable_windows

log = logging.getLogger(__name__)


def predict_screened(
    pipeline: Pipeline, samples: Samples, predict: Callable[[Samples], pd.DataFrame]
) -> tuple[Samples, pd.DataFrame]:
    """The rows that get an answer, and the estimator's output for them.

    As in training, an unusable window has no say in the answer for any usable one. It keeps a row
    with a flag, unless its subject or recording gets one answer, and has usable windows for that.
    A causal model cannot know of non-wear that has only just begun, and uses `with_live_flags`.
    """
    if not pipeline.windowing.screens or pipeline.is_causal:
        return samples, predict(samples)
    reasons = unusable_windows(samples)
    if (is_usable := reasons == "").all():
        return samples, predict(samples)
    log.info("note: some windows hold no usable signal: %s.", counted(reasons))
    if (per := getattr(pipeline.target, "per", "window")) != "window":
        units = samples.table[per]
        kept = is_usable | ~units.isin(set(units[is_usable])).to_numpy()
        samples = samples.take(kept)
        return samples, _flagged(predict(samples), reasons[kept])
    parts = [
        predict(samples.take(rows)).set_axis(rows)
        for rows in (np.flatnonzero(is_usable), np.flatnonzero(~is_usable))
        if len(rows)
    ]
    return samples, _flagged(pd.concat(parts).sort_index(), reasons)


def with_live_flags(pipeline: Pipeline, samples: Samples, output: pd.DataFrame) -> pd.DataFrame:
    """A causal model's output, flagged where a window shows by itself that it is unusable."""
    if not (pipeline.windowing.screens and pipeline.is_causal):
        return output
    # The column is there even if it is empty, so that all rows of a stream have the same columns.
    return _flagged(output, unusable_windows(samples, each_alone=True))


def _flagged(output: pd.DataFrame, reasons: np.ndarray) -> pd.DataFrame:
    if "flag" not in output:
        return output.assign(flag=reasons)
    earlier = output.filter(["flag"]).fillna("")
    return output.assign(**joined_flags([earlier, pd.DataFrame({"flag": reasons})]))
