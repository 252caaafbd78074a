"""What a model needs of its input besides its channels."""

import logging
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from runner.core.errors import DataError
from runner.core.recording import BEATS, INTERVALS, Recording
from runner.core.samples import Samples
from runner.features.base import FeatureSet
from runner.inference.probes import ROUNDING, differing_columns, unobserved
from runner.models.base import Estimator
from runner.utilities.text import some_of

log = logging.getLogger(__name__)

BEAT_TIMES, DATES = "beats", "dates"
_TRIAL_ROWS = 4


@dataclass(frozen=True)
class _Need:
    what: str
    fix: str
    is_met: Callable[[Recording], bool]
    withheld: Callable[[Recording], Recording]


def without_beats(recording: Recording) -> Recording:
    if BEATS not in recording.info:
        return recording
    info = {key: value for key, value in recording.info.items() if key not in (BEATS, INTERVALS)}
    return replace(recording, info=info)


_NEEDS = {
    BEAT_TIMES: _Need(
        "the times of heartbeats",
        "Heart rate alone is not enough: give the beat intervals, in a column named rr or ibi.",
        lambda recording: BEATS in recording.info,
        without_beats,
    ),
    DATES: _Need(
        "the date and time of day",
        "Give a time column with values such as 2024-03-13 10:00:00.",
        lambda recording: recording.start is not None,
        lambda recording: replace(recording, start=None),
    ),
}


def needs_of(
    features: FeatureSet, samples: Samples, fitted: Estimator | None = None
) -> tuple[str, ...]:
    """What the samples have that the features, or a fitted estimator, cannot do without.

    Each is withheld from a few rows, so plug-ins need not declare what they read.
    """

    def results(trial: Samples) -> list[pd.DataFrame]:
        values, names = features.extract(trial)
        tables = [pd.DataFrame(values)]
        if fitted is not None:
            tables.append(fitted.predict_table(trial.with_features(values, names)))
        return tables

    def is_needed(need: _Need) -> bool:
        names = [name for name, recording in samples.recordings.items() if need.is_met(recording)]
        if not names:
            return False
        rows = np.flatnonzero(samples.table["recording"].isin(names))[:_TRIAL_ROWS]
        trial = samples.take(rows).blind()
        try:
            usual, again = results(trial), results(trial)
        except Exception as error:  # a plug-in may need more rows than these
            log.debug("The pipeline fails on a few rows:", exc_info=error)
            return False
        lacking = {name: need.withheld(recording) for name, recording in trial.recordings.items()}
        try:
            return _alike(usual, again) and not _alike(
                usual, results(replace(trial, recordings=lacking))
            )
        except Exception:  # whatever a part raises when it misses its input
            return True

    with unobserved():
        return tuple(name for name, need in _NEEDS.items() if is_needed(need))


def _alike(tables: Sequence[pd.DataFrame], others: Sequence[pd.DataFrame]) -> bool:
    pairs = zip(tables, others, strict=True)
    return all(a.shape == b.shape and not differing_columns(a, b, ROUNDING) for a, b in pairs)


def described(needs: Collection[str]) -> str:
    return " and ".join(need.what for name, need in _NEEDS.items() if name in needs)


def require_needs(needs: Collection[str], recordings: Sequence[Recording]) -> None:
    for need in (need for name, need in _NEEDS.items() if name in needs):
        lacking = [recording.name for recording in recordings if not need.is_met(recording)]
        if len(lacking) == len(recordings):
            raise DataError(f"This model needs {need.what}, which this data lacks. {need.fix}")
        if lacking:
            log.warning(
                "warning: this model needs %s, which recording %s lacks. Its predictions can be "
                "quite wrong.",
                need.what,
                some_of(lacking),
            )
