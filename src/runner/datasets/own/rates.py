"""Bring gridded readings to another rate: low-pass filtered on the way down, interpolated up.

For a causal model, they are averaged on the way down and held on the way up.
"""

from dataclasses import replace

import numpy as np

from runner.datasets.own.timeline import span_of, times_of
from runner.readers.readings import Readings
from runner.readers.times import SECOND
from runner.signal.causal_resampling import sample_and_hold

_CUTOFF = 0.4
"""Of the new rate. Run both ways, the filter then leaves 3% at half of it, and 0.2% at 0.6."""
_ORDER = 8
_SETTLING_SAMPLES = 30
"""At the new rate: by then the filter has forgotten an edge."""
_FILTERED_FROM = 1.02
"""Rates closer than this are two clocks' ideas of the same rate."""
_BRIDGED_STEPS = 3
"""On the way up, interpolation bridges two lost values, as a watch loses them all the time."""


def at_rate(piece: Readings, start: int, rate: float, length: int) -> Readings:
    """`length` samples from the moment `start`. Those that the piece does not reach are NaN."""
    assert piece.rate is not None
    ratio, times = piece.rate / rate, times_of(piece)
    places = (start - times.micros[0]) * (piece.rate / SECOND) + np.arange(length) * ratio
    margin = _SETTLING_SAMPLES * max(ratio, 1)
    first, stop = (
        int(np.clip(p, 0, len(piece.values))) for p in places[[0, -1]] + [-margin, margin]
    )
    values = np.full((length, len(piece.channels)), np.nan)
    is_same_rate = abs(ratio - 1) * length < 0.5
    rows = np.floor(places + (0.5 if is_same_rate or ratio > 1 else 1e-3)).astype(np.int64)
    inside = (rows >= 0) & (rows < len(piece.values))
    if is_same_rate:
        values[inside] = piece.values[rows[inside]]
    else:
        convert = _lowered if ratio > _FILTERED_FROM else _raised
        for new, old in zip(values.T, piece.values[first:stop].T, strict=True):
            if len(known := np.flatnonzero(~np.isnan(old))):
                new[inside] = convert(known, old[known], places[inside] - first, ratio)
    labels = None
    if piece.labels is not None:
        labels = piece.labels.take(np.where(inside, rows, -1), allow_fill=True)
    moved = replace(times, micros=np.array([start], np.int64))
    return replace(piece, values=values, times=moved, rate=rate, labels=labels)


def causally_at_rate(
    piece: Readings, start: int, rate: float, length: int, begin: int = 0
) -> Readings:
    """As `at_rate` without reading ahead, also for readings that have a time per row.

    A stream leaves out the samples before `begin`, which it has given already.
    """
    times = times_of(piece)
    places, lasting = (times.micros - start) * (rate / SECOND), None
    if piece.rate is not None:
        lasting = rate / piece.rate
        places = places[0] + np.arange(len(piece.values)) * lasting
    values, rows, is_covered = sample_and_hold(places, piece.values, length, lasting, begin)
    labels = None
    if piece.labels is not None:  # a gap has the label of the rows around it, if both agree
        codes = np.r_[piece.labels.codes, -1]
        is_labelled = is_covered | ((rows >= 0) & (codes[rows] == codes[rows + 1]))
        labels = piece.labels.take(np.where(is_labelled, rows, -1), allow_fill=True)
    moved = replace(times[:1], micros=np.array([start], np.int64))
    return replace(piece, values=values, times=moved, rate=rate, labels=labels)


def samples_until_end(piece: Readings, start: int, rate: float) -> int:
    """How many samples from the moment `start` it takes to reach the end of the piece."""
    samples = (span_of(piece)[1] - start) * rate / SECOND
    return max(1, int(samples + 0.5) + (piece.rate is None))


def _lowered(known: np.ndarray, values: np.ndarray, places: np.ndarray, ratio: float) -> np.ndarray:
    from scipy.signal import butter, sosfiltfilt  # slow to import, and seldom needed

    every = np.arange(known[0], known[-1] + 1)
    level = values.mean()  # taken out, so that a constant stays exactly what it is
    smooth = sosfiltfilt(
        butter(_ORDER, 2 * _CUTOFF / ratio, output="sos"),
        np.interp(every, known, values - level),
        padtype="even",
        padlen=min(len(every) - 1, round(_SETTLING_SAMPLES * ratio)),
    )
    # A sample is missing if no value lies within half of its step.
    after, before = (np.searchsorted(known, places + side * ratio / 2) for side in (1, -1))
    return np.where(after > before, np.interp(places, every, smooth) + level, np.nan)


def _raised(known: np.ndarray, values: np.ndarray, places: np.ndarray, _: float) -> np.ndarray:
    steps = np.diff(known)
    usual = np.median(steps) if len(steps) else 1
    before = np.searchsorted(known, places + 1e-3, side="right") - 1
    bridged = np.r_[steps <= _BRIDGED_STEPS * usual, False][before]
    # Before a gap and at the end, a value holds for its own step.
    held = np.where((before >= 0) & (places - known[before] < usual - 1e-3), values[before], np.nan)
    return np.where(bridged, np.interp(places, known, values), held)
