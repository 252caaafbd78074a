"""Sliding windows whose size follows from the sensors, their rate and the question."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from runner.core.channels import sensor_kinds
from runner.core.lengths import Length, LengthOrZero, count_at
from runner.core.look_ahead import LookAhead, Timing
from runner.core.recording import Recording
from runner.core.samples import Samples
from runner.signal.gaps import fill_short_gaps, stretches
from runner.signal.label_timing import Bouts, label_epochs
from runner.signal.windowing import Alignment, LabelRule, Sliding, Windowing, gap_filling

Purpose = Literal["classes", "value", "unit", "events"]

_USUAL_SAMPLES, _LEAST_SAMPLES = 80, 8
_SHORTEST_S, _LONGEST_S = 3.0, 60.0
"""A few steps of a walk, and about as long as a heart takes to follow a change of activity."""
_HOUR_S, _DAY_S = 3600.0, 86400.0
_ROUND_S = (0.1, 0.25, 0.5, 1, 1.5, 2, 3, 5, 10, 15, 20, 30, 45, 60, 120, 300, 600, 1800, 3600)
"""Sizes are rounded down to these, so that all folds are likely to agree."""
_SENSOR_S: dict[Purpose, dict[str, float]] = {
    "classes": {"eeg": 4, "ecg": 10, "ppg": 10, "resp": 30},
    "events": {"eeg": 4, "ecg": 4, "ppg": 10, "resp": 30, "spo2": 30},
    "value": {"eeg": 4, "ecg": 32, "ppg": 32, "resp": 32},
}
"""What a sensor's features need: a few cycles of its slowest rhythm of interest."""
_UNIT_S, _UNIT_EEG_S, _UNIT_NIGHT_S = 30.0, 10.0, 300.0
"""For one answer per subject: some twenty strides or eight breaths, or several cycles of apnea."""
_NIGHT_S, _WEEKS_S = 2 * _HOUR_S, 3 * _DAY_S
"""Recordings count as a night, or as weeks, from these lengths on."""
_WINDOWS_PER_EPISODE = 3
"""If most windows would span two episodes, which blurs them and shows which follows which."""
_FEWEST_SAMPLES = 20
"""That is no reason to make windows shorter than this, which features need."""
_SLOW_UNDER_HZ, _EPOCHS_UNDER_HZ = 4.0, 0.11
_STRIDES_IF_SLOW, _STRIDES_IF_FAST = 4, 2
"""Per window. Slow signals give few windows, and can afford more overlap."""
_FEATURE_TABLE_FROM = 13
"""So many channels, with a row every 10 s or less often, are features of windows already."""


@dataclass(frozen=True, kw_only=True)
class AutoWindows(Windowing):
    """Windows that suit the sensors and the question, and are no longer than most recordings.

    By default they have 80 samples, but last 3 to 60 s and have at least eight samples. ECG, PPG,
    EEG and breathing get what their features need. Each fold then fits them to its training labels:
    to the epochs in which these come, or to the typical bout length of the shortest class. If most
    would still span a change of class, they become a third of the typical bout. A `size` or
    `stride` that is given is kept.
    """

    gives: ClassVar[frozenset[str]] = Sliding.gives
    size: Length | None = None
    """In samples, or a duration such as `2.5s`."""
    stride: Length | None = None
    """From one window's start to the next, in the same way."""
    label: LabelRule = "majority"
    """How a window gets its label."""
    max_gap: LengthOrZero = 10
    """The longest gap that is interpolated, in samples or as a duration."""
    causal: bool = False
    """Interpolate no gap, as that needs the value after it."""
    purpose: Purpose = "classes"
    """What is predicted: `classes` or a `value` per window, one answer per subject or recording
    (`unit`), or `events`. The runner sets it from the target."""
    align: Alignment | None = None
    """As in `windowing=sliding`. By default, windows of whole days start at midnight."""
    screen: bool = True
    """Leave windows with non-wear, or a flat or saturated signal, out of training and scoring, and
    flag them in `predict`."""

    @property
    def screens(self) -> bool:
        return self.screen

    def cut(self, recordings: Sequence[Recording]) -> tuple[Samples, list[str]]:
        sliding, rate = self.settled(recordings), recordings[0].rate
        samples, notes = sliding.cut(recordings)
        if self.size is None or self.stride is None:
            size, stride = (_in_words(count / rate) for count in sliding.in_samples(rate))
            notes.append(f"The windows are {size} long, one every {stride}.")
        return samples, notes

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        return gap_filling(0 if self.causal else self.max_gap, timing)

    def made_causal(self) -> Windowing:
        return replace(self, causal=True)

    def settled(self, recordings: Sequence[Recording]) -> Sliding:
        rate, max_gap = recordings[0].rate, 0 if self.causal else self.max_gap
        size = self.size or self._unlabelled_size(recordings)
        count = count_at(size, rate, "windowing.size")
        strides = _STRIDES_IF_SLOW if rate < _SLOW_UNDER_HZ else _STRIDES_IF_FAST
        if count / rate >= _HOUR_S - 1 or (self.purpose == "unit" and count / rate > _LONGEST_S):
            strides = 1
        stride = self.stride or max(1, count // strides)
        is_daily = count_at(stride, rate, "windowing.stride") == round(_DAY_S * rate)
        align = self.align or ("clock" if is_daily else "none")
        return Sliding(
            size=size,
            stride=stride,
            label=self.label,
            max_gap=max_gap,
            align=align,
            screen=self.screen,
        )

    def as_used_for(self, samples: Samples) -> Windowing:
        return replace(self, size=int(samples.column("size")[0]))

    def suited_to(self, training: Sequence[Recording]) -> Windowing:
        if self.size is not None or self.purpose == "unit" or not training:
            return self
        bouts, rate = Bouts.of(training), training[0].rate
        usual_size = self._unlabelled_size(training)
        if self._spans_weeks(training):
            if not bouts.between_changes and all(map(_has_one_value, training)):
                return replace(self, size=round(_DAY_S * rate))
            return replace(self, size=_LEAST_SAMPLES)
        if not bouts.by_class or _is_feature_table(training[0]):
            return self
        if epochs := label_epochs(training):
            size, align = epochs
            # Epochs that start anywhere cannot be followed, so there the windows overlap.
            stride = self.stride or (size // 2 if align == "none" else size)
            return replace(self, size=size, stride=stride, align=self.align or align)
        limits = list(map(_usual, bouts.by_class.values()))
        if self.purpose == "events":  # each event counts once, however long it lasts
            medians = (float(np.median(lengths)) for lengths in bouts.by_class.values())
            limits.append(max(min(medians), _FEWEST_SAMPLES, rate))
        if bouts.between_changes and (episode := _usual(bouts.between_changes)) < 2 * usual_size:
            limits.append(max(episode / _WINDOWS_PER_EPISODE, _FEWEST_SAMPLES))
        briefest = max(_rounded(min(limits), rate), _LEAST_SAMPLES)
        return replace(self, size=briefest) if briefest < usual_size else self

    def _unlabelled_size(self, recordings: Sequence[Recording]) -> int:
        rate = recordings[0].rate
        if _is_feature_table(recordings[0]):
            return 1
        if self._spans_weeks(recordings):  # until the training labels tell, an hour costs little
            seconds = _DAY_S if self.purpose == "unit" else _HOUR_S
            return max(round(seconds * rate), _LEAST_SAMPLES)
        length = self._usual_length(recordings)
        wanted = round(self._wanted_s(recordings) * rate)
        size = wanted if wanted <= length else _rounded(length, rate)
        return max(size, min(_LEAST_SAMPLES, int(length)))

    def _wanted_s(self, recordings: Sequence[Recording]) -> float:
        first = recordings[0]
        rate, kinds = first.rate, set(sensor_kinds(first.channels_with_kinds, first.rate))
        usual = np.clip(_USUAL_SAMPLES, _SHORTEST_S * rate, _LONGEST_S * rate)
        seconds = _rounded(float(usual), rate) / rate
        if self.purpose == "unit":
            if _usual([len(r) for r in recordings]) / rate >= _NIGHT_S:
                return _UNIT_NIGHT_S
            return max(seconds, _UNIT_EEG_S if "eeg" in kinds else _UNIT_S)
        if kinds & {"acc", "gyro", "emg"} and self.purpose == "classes":
            return seconds  # movement changes quickly, and tells most about what someone does
        needed = [own for kind, own in _SENSOR_S[self.purpose].items() if kind in kinds]
        return max([seconds, *needed])

    def _spans_weeks(self, recordings: Sequence[Recording]) -> bool:
        rate = recordings[0].rate
        if rate >= _EPOCHS_UNDER_HZ or _is_feature_table(recordings[0]):
            return False
        return self._usual_length(recordings) / rate >= _WEEKS_S

    def _usual_length(self, recordings: Sequence[Recording]) -> float:
        """Of a stretch without a gap, in samples."""
        rate = recordings[0].rate
        max_gap = 0 if self.causal else count_at(self.max_gap, rate, "windowing.max_gap")
        filled = (fill_short_gaps(recording, max_gap)[0] for recording in recordings)
        return _usual(
            [stop - start for r in filled for start, stop in stretches(r, max_gap)] or [1]
        )


def _is_feature_table(recording: Recording) -> bool:
    return recording.rate < _EPOCHS_UNDER_HZ and len(recording.channels) >= _FEATURE_TABLE_FROM


def _has_one_value(recording: Recording) -> bool:
    """Whether each of its numeric truths, if it has any, is the same throughout."""
    numbers = (np.asarray(values, float).ravel() for values in recording.truth.values())
    return all(len(np.unique(own[~np.isnan(own)])) <= 1 for own in numbers)


def _usual(lengths: Sequence[int]) -> float:
    """The length of the run in which the median sample lies, so that flickers do not count."""
    return float(np.quantile(lengths, 0.5, weights=lengths, method="inverted_cdf"))


def _rounded(samples: float, rate: float) -> int:
    seconds = max((s for s in _ROUND_S if s * rate <= samples + 1e-6), default=samples / rate)
    return max(1, round(seconds * rate))


def _in_words(seconds: float) -> str:
    units = ((_DAY_S, "d"), (_HOUR_S, "h"), (60, "min"))
    size, name = next((unit for unit in units if seconds > max(unit[0] - 1, 119)), (1, "s"))
    return f"{seconds / size:.3g} {name}"
