"""What a regressor's score relies on, and how its intervals did."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from runner.core.samples import Samples
from runner.core.values import VALUE
from runner.evaluation.baselines import position_bins
from runner.experiment.targets.base import Findings, Study
from runner.experiment.targets.per_unit import advice_on_units
from runner.experiment.targets.unbeaten import unbeaten_baselines
from runner.experiment.tasks.values import ValueTask
from runner.models.regression.base import values_of

_COPIES_FROM = 0.9995
"""A channel that correlates this strongly with the truth is the truth under another name."""
_ROWS = 200
_SCRIPTED_UNDER = 0.8
"""If position alone leaves under this share of the median's error, there is a protocol."""
_COPIES = (
    "Channel {} is nearly a copy of the value, so the scores are too good if it will not be there "
    "in use. Name the real signals in dataset.columns.signals."
)
_SCRIPTED = (
    "The value follows the same course in every recording, as the position baseline shows. A "
    "channel that merely drifts with time could then pass for one that measures it."
)
_NEGATIVE = (
    "A negative r_between is what a model without skill gets: holding a subject out moves the "
    "training mean away from them. It shows no inverse relation."
)


def value_findings(
    study: Study, metrics: Mapping[str, float], objective: str, coverage: float | None
) -> Findings:
    warnings = [_COPIES.format(channel) for channel in _copies_of_value(study)]
    warnings += unbeaten_baselines(metrics, objective, study.task)
    notes = []
    if not math.isnan(metrics["lower_limit"]):
        notes.append(
            f"The 95% limits of agreement are {metrics['lower_limit']:.3g} to "
            f"{metrics['upper_limit']:.3g} (predicted minus true)."
        )
    if coverage and not math.isnan(metrics["coverage"]):
        notes.append(
            f"The {coverage:.0%} prediction intervals are {metrics['interval_width']:.3g} wide on "
            f"average, and hold {metrics['coverage']:.0%} of the true values."
        )
    if isinstance(study.task, ValueTask) and study.task.per == "window":
        notes += advice_on_units(study.samples, values_of(study.samples))
    notes += [_NEGATIVE] * (metrics["r_between"] < 0)
    position, median = (metrics.get(f"baseline_{n}_mae", math.nan) for n in ("position", "median"))
    notes += [_SCRIPTED] * (position < _SCRIPTED_UNDER * median)
    return Findings(warnings, score_notes=notes)


def position_baseline(train: Samples, test: Samples) -> pd.DataFrame:
    """The median value of each fiftieth of a recording."""
    values = pd.Series(values_of(train))
    medians = values.groupby(position_bins(train)).median().reindex(position_bins(test))
    return pd.DataFrame({"predicted": medians.fillna(values.median()).to_numpy()})


def _copies_of_value(study: Study) -> list[str]:
    parts = []
    for recording in study.samples.recordings.values():
        values = np.broadcast_to(recording.truth.get(VALUE, np.nan), len(recording))
        rows = np.flatnonzero(np.isfinite(values))
        rows = rows[:: len(rows) // _ROWS + 1]
        parts.append(pd.DataFrame(recording.signal[rows], values[rows], list(recording.channels)))
    table = pd.concat(parts)
    truth = pd.Series(table.index, dtype=float)
    with np.errstate(invalid="ignore", divide="ignore"):
        correlations = table.reset_index(drop=True).corrwith(truth)
    return list(correlations.index[correlations.abs() >= _COPIES_FROM])
