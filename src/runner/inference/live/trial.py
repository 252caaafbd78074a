"""Check a pipeline's declarations, by comparing a stream with the batch code on a generated signal.

A part that reads further than it declares would otherwise give other predictions in silence.
"""

import weakref
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, UserError
from runner.core.look_ahead import Timing
from runner.core.recording import Recording
from runner.core.samples import Samples
from runner.experiment.pipeline import Pipeline
from runner.inference.live.reach import REFUSAL, Reaches
from runner.inference.live.recording import RecordingStream
from runner.inference.live.sequence import FinalRows
from runner.inference.probe_signals import ProbeSignals
from runner.inference.probes import differing_columns, unobserved
from runner.models.base import Estimator
from runner.signal.streams import between

_TOLERANCE = 1e-4
"""Above the rounding errors of single precision, which vary with the number of rows."""
_LEAST_SIZE = 0.01
"""A feature that is zero but for rounding has no size of its own."""
_CUTS = (0.21, 0.34, 0.47, 0.5, 0.63, 0.8, 0.93)
"""Where the signal is split, as shares of its length."""
_GAP = (0.7, 0.75)
_SPARE_WINDOWS = 4


@dataclass(frozen=True, eq=False)
class Trial:
    """What a pipeline that has passed has shown of itself."""

    reaches: Reaches
    example: FinalRows
    """One row, from which the columns of an empty table follow."""

    @classmethod
    def of(cls, signals: ProbeSignals) -> Self:
        pipeline = signals.pipeline
        with unobserved():
            probes = next(signals.candidates())
            windows = pipeline.windowing.cut(pipeline.preprocessed(probes))[0]
            reaches = Reaches.of(pipeline, signals.rate, Timing.of(windows))
            stream = RecordingStream(pipeline, reaches, signals.rate, Recording.blind)
            recording = _with_room_for(reaches, probes, len(windows))
            samples = pipeline.samples(Dataset("trial", (recording,)))[0]
            output = pipeline.estimator.predict_table(samples)
            edges = [0, *(round(share * len(recording)) for share in _CUTS), len(recording)]
            blocks = filter(None, map(between, [recording] * len(edges), edges, edges[1:]))
            try:
                found = [rows for block in blocks for rows in stream.push(block)] + stream.close()
            except UserError:
                raise
            except Exception as error:  # whatever a plug-in raises when it misses its context
                finding = f"it fails ({type(error).__name__}: {error}). One of its parts"
                raise _reads_too_far(finding) from error
        if not _has_features(found, samples):
            parts = (pipeline.preprocessing, pipeline.windowing, pipeline.features)
            names = ", ".join(type(part).__name__ for part in parts if part is not None)
            raise _reads_too_far(f"its features differ. One of {names}")
        streamed = pd.concat([rows.output for rows in found], ignore_index=True)
        if columns := differing_columns(output, streamed, _TOLERANCE * _size_of(output)):
            names = ", ".join(dict.fromkeys(type(p).__name__ for p in pipeline.estimator.parts()))
            raise _reads_too_far(f"its column {columns[0]} differs. One of {names}")
        return cls(reaches, FinalRows(samples.take(np.arange(1)), output.iloc[:1]))


_passed: weakref.WeakKeyDictionary[Estimator, tuple[weakref.ref[Pipeline], Trial]] = (
    weakref.WeakKeyDictionary()
)


def trial_of(signals: ProbeSignals) -> Trial:
    """Made once for as long as a model lives, since a server may open a stream for each device."""
    pipeline = signals.pipeline
    known = _passed.get(pipeline.estimator)
    if known is None or known[0]() is not pipeline:
        known = _passed[pipeline.estimator] = weakref.ref(pipeline), Trial.of(signals)
    return known[1]


def _with_room_for(reaches: Reaches, probes: list[Recording], n_windows: int) -> Recording:
    """The probes in a row, with a gap, and long enough for the stream to forget some windows."""
    parts = (reaches.features, reaches.estimator)
    wanted = 2 * sum(part.behind + part.ahead for part in parts) + _SPARE_WINDOWS
    signal = np.concatenate([probe.signal for probe in probes] * -(-wanted // n_windows))
    signal[slice(*(round(share * len(signal)) for share in _GAP))] = np.nan
    return replace(probes[0], signal=signal)


def _has_features(found: list[FinalRows], expected: Samples) -> bool:
    starts = [start for rows in found for start in rows.samples.column("start_s")]
    if starts != expected.column("start_s").tolist():
        return False
    if any(rows.samples.feature_names != expected.feature_names for rows in found):
        return False
    values = np.concatenate([rows.samples.features for rows in found])
    finite = np.nan_to_num(expected.features, posinf=0, neginf=0)
    limits = _TOLERANCE * np.abs(finite).max(axis=0, initial=_LEAST_SIZE)
    return bool(np.isclose(values, expected.features, 0, limits, equal_nan=True).all())


def _size_of(output: pd.DataFrame) -> float:
    """Of a predicted value, whose rounding errors grow with it; 1 for classes."""
    values = output.filter(["predicted"]).select_dtypes("number").to_numpy(float)
    return cast(float, np.abs(np.nan_to_num(values)).max(initial=1))


def _reads_too_far(finding: str) -> ConfigError:
    return ConfigError(
        f"{REFUSAL}: when a test signal is given to it in pieces, {finding} reads further than it "
        "declares, or answers at random. Declare a part's reach with its look_back and "
        "look_ahead methods, or train the model again without that part."
    )
