"""Find the stretches in which a device was not worn, or a channel was flat or saturated.

Only the signal decides, never a label. The rules are cautious, since rest and sleep also give
quiet signals.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from runner.core.channels import sensor_kinds, triples
from runner.core.recording import Recording
from runner.core.samples import Samples
from runner.utilities.arrays import runs, true_runs

NON_WEAR, FLAT, SATURATED = "non_wear", "flat_signal", "saturated_signal"
"""The reasons, as the `flag` column of `predict` gives them."""
IN_WORDS = {NON_WEAR: "non-wear", FLAT: "a flat signal", SATURATED: "a saturated signal"}

_STEP_S, _STEPS = 900.0, 4
_STILL_SD_G, _STILL_RANGE_G = 0.013, 0.05
"""Van Hees et al. (2013): an hour, in steps of 15 minutes, in which two axes stay under these."""
_ZEROS_S, _SPIKE_S, _BESIDE_SPIKE_S = 5400.0, 120.0, 1800.0
"""Choi et al. (2011): 90 minutes of zeros, with spikes of up to 2 minutes between half hours."""
_FLAT_S = {"ecg": 5.0, "ppg": 5.0, "eeg": 5.0, "eog": 5.0, "pcg": 5.0, "emg": 30.0, "resp": 120.0,
           "other": 120.0, "hr": 1800.0, "rr": 1800.0, "eda": 1800.0}  # fmt: skip
"""How long a channel must keep one value. Kinds such as SpO2 may do so for hours."""
_FEWEST_FLAT = 30
_CLIPPED_KINDS = ("ecg", "ppg", "eeg", "eog", "emg", "pcg")
_CLIPPED_S, _CLIPPED_SHARE, _FEWEST_CLIPPED = 2.0, 0.3, 20
"""Two seconds are saturated if this share of their samples has the highest or the lowest value."""
_FEW_VALUES = 12
_MOST_UNUSABLE = 0.5
"""A window with more than this share of unusable samples is unusable."""


@dataclass(frozen=True)
class Quality:
    """Masks of a recording's samples."""

    non_wear: np.ndarray
    """Where all its accelerometers or activity counts show that the device was off."""
    flat: dict[str, np.ndarray]
    saturated: dict[str, np.ndarray]
    """By channel, for the channels that are checked."""
    has_motion: bool
    """Whether it has an accelerometer or activity counts."""

    @classmethod
    def of(cls, recording: Recording, samples: slice = slice(None)) -> "Quality":
        names, signal, rate = (
            recording.channels_with_kinds,
            recording.signal[samples],
            recording.rate,
        )
        kinds = sensor_kinds(names, rate)
        sensors = [axes for axes in triples(names).values() if kinds[axes[0]] == "acc"]
        is_off = [_lies_still(signal[:, axes], rate) for axes in sensors]
        if counts := [index for index, kind in enumerate(kinds) if kind == "counts"]:
            is_off.append(_counts_nothing(np.abs(signal[:, counts]).sum(axis=1), rate))
        flat, saturated = {}, {}
        for name, kind, channel in zip(names, kinds, signal.T, strict=True):
            if kind in _FLAT_S:
                flat[name] = _is_flat(channel, max(_FLAT_S[kind] * rate, _FEWEST_FLAT))
            if kind in _CLIPPED_KINDS:
                saturated[name] = _is_saturated(channel, rate)
        non_wear = np.all(is_off, axis=0) if is_off else np.zeros(len(signal), bool)
        return cls(non_wear, flat, saturated, bool(is_off))

    def unusable(self) -> dict[str, np.ndarray]:
        """The samples that tell nothing, by reason. One sound channel keeps a sample usable."""
        if self.has_motion or not self.flat:
            return {NON_WEAR: self.non_wear}
        is_bad = [own | self.saturated.get(name, False) for name, own in self.flat.items()]
        lost = np.all(is_bad, axis=0) & ~self.non_wear
        clipped = np.any([np.zeros_like(lost), *self.saturated.values()], axis=0)
        return {NON_WEAR: self.non_wear, FLAT: lost & ~clipped, SATURATED: lost & clipped}


def unusable_windows(samples: Samples, each_alone: bool = False) -> np.ndarray:
    """For each window, the main reason why most of it is unusable, or empty text.

    With `each_alone`, nothing outside a window counts, so that a stream gets the same answers.
    """
    reasons = np.full(len(samples), "", dtype=object)
    first, stop = samples.column("first"), samples.column("first") + samples.column("size")
    for name, rows in samples.rows_by("recording").items():
        recording = samples.recordings[name]
        if not each_alone:
            reasons[rows] = _main_reasons(Quality.of(recording), first[rows], stop[rows])
            continue
        for row in rows[_may_be_unusable(recording, first[rows], stop[rows])]:
            alone = Quality.of(recording, slice(first[row], stop[row]))
            reasons[row] = _main_reasons(alone, np.array([0]), stop[[row]] - first[row])[0]
    return reasons


def counted(reasons: Iterable[str]) -> str:
    """Such as "12 with non-wear and 3 with a flat signal"."""
    counts = Counter(reasons)
    return " and ".join(f"{counts[k]:,} with {words}" for k, words in IN_WORDS.items() if counts[k])


def _may_be_unusable(recording: Recording, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """A quick test that every unusable window passes: it repeats values, or lasts an hour."""
    repeats = np.r_[0, np.cumsum((np.diff(recording.signal, axis=0) == 0).any(axis=1))]
    is_long = (stop - first) / recording.rate >= _STEPS * _STEP_S - 1
    return np.asarray(is_long | (repeats[stop - 1] - repeats[first] >= 0.05 * (stop - first)))


def _main_reasons(quality: Quality, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
    masks = quality.unusable()
    places = [np.flatnonzero(mask) for mask in masks.values()]
    counts = np.array([np.searchsorted(own, stop) - np.searchsorted(own, first) for own in places])
    is_unusable = counts.sum(axis=0) > _MOST_UNUSABLE * (stop - first)
    return np.where(is_unusable, np.array(list(masks), dtype=object)[counts.argmax(axis=0)], "")


def _lies_still(vectors: np.ndarray, rate: float) -> np.ndarray:
    """Gravity is the usual length of the vectors, so their unit does not matter."""
    step, is_still = round(_STEP_S * rate), np.zeros(len(vectors), bool)
    if step < _STEPS or len(vectors) < _STEPS * step:
        return is_still
    last = len(vectors) - _STEPS * step
    for start in (*range(0, last, step), last):
        hour = vectors[start : start + _STEPS * step].T.copy()
        gravity = np.linalg.norm(hour.mean(axis=1))
        is_quiet = np.ptp(hour, axis=1) <= _STILL_RANGE_G * gravity
        if (
            is_quiet.sum() >= 2
            and (is_quiet & (hour.std(axis=1) <= _STILL_SD_G * gravity)).sum() >= 2
        ):
            is_still[start : start + _STEPS * step] = True
    return is_still


def _counts_nothing(counts: np.ndarray, rate: float) -> np.ndarray:
    if len(counts) < _ZEROS_S * rate:
        return np.zeros(len(counts), bool)
    # Some devices repeat a small count instead of zero while they lie on a table.
    changes = np.diff(counts, prepend=np.inf, append=np.inf) != 0
    is_active, places = (counts != 0) & changes[:-1] & changes[1:], np.arange(len(counts))
    # Spikes that follow each other within the allowance count as one.
    active, spike, beside = places[is_active], _SPIKE_S * rate, _BESIDE_SPIKE_S * rate
    before = np.diff(active, prepend=-np.inf) - 1 >= beside - 1e-6
    after = np.diff(active, append=np.inf) - 1 >= beside - 1e-6
    is_brief = active[after] - active[before] + 1 <= spike + 1e-6
    is_active[active[is_brief[np.cumsum(before) - 1]]] = False
    starts, stops = true_runs(~is_active)
    is_active[~is_active] = np.repeat(stops - starts < _ZEROS_S * rate - 1e-6, stops - starts)
    return np.asarray(~is_active)


def _is_flat(channel: np.ndarray, least: float) -> np.ndarray:
    starts, stops = runs(channel)  # a missing value equals no other, so it ends a run
    return np.repeat(stops - starts >= least - 1e-6, stops - starts)


def _is_saturated(channel: np.ndarray, rate: float) -> np.ndarray:
    size, known = round(_CLIPPED_S * rate), channel[~np.isnan(channel)]
    if size < _FEWEST_CLIPPED or len(known) < size or known.min() == known.max():
        return np.zeros(len(channel), bool)
    # A lowest value of about zero is the floor of a rectified signal, and no limit of a sensor.
    is_floor = 0 <= known.min() <= 0.01 * known.max() and np.median(known) < 0.25 * known.max()
    at_limit = (channel == known.max()) | ((channel == known.min()) & ~is_floor)
    starts = np.arange(0, len(channel) - size + 1, size)
    sizes = np.diff(starts, append=len(channel))
    is_clipped = np.add.reduceat(at_limit, starts, dtype=int) >= _CLIPPED_SHARE * sizes
    # A weak signal that takes only a few steps of its converter is often at its extremes too.
    return np.repeat(is_clipped & (is_clipped.any() and len(np.unique(known)) > _FEW_VALUES), sizes)
