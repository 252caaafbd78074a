"""Cut recordings into samples. Where the cuts fall never depends on the labels."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from runner.core.bounds import Positive
from runner.core.errors import DataError
from runner.core.lengths import Length, LengthOrZero, count_at, seconds_in
from runner.core.look_ahead import WHOLE_RECORDING, LookAhead, Timing, reads_ahead
from runner.core.recording import Recording
from runner.core.samples import UNLABELLED, Samples
from runner.signal.gaps import fill_short_gaps, hold_over_gaps, stretches
from runner.utilities.text import some_of

LabelRule = Literal["majority", "last", "pure"]
Alignment = Literal["none", "recording", "clock"]
Spans = tuple[np.ndarray, np.ndarray]
"""The first sample and the size of each window."""


@dataclass(frozen=True, kw_only=True)
class Windowing(ABC):
    """Cuts recordings into samples. Where the cuts fall never depends on the labels."""

    gives: ClassVar[frozenset[str]]
    """Which of `Estimator.needs` its samples can meet."""

    @property
    def screens(self) -> bool:
        """Whether windows with non-wear, or a flat or saturated signal, are set aside."""
        return False

    @abstractmethod
    def cut(self, recordings: Sequence[Recording]) -> tuple[Samples, list[str]]:
        """Samples without features, and notes on what was filled or left out."""

    def settled(self, recordings: Sequence[Recording]) -> "Windowing":
        """One that cuts any data as this one cuts these recordings. By default this one."""
        return self

    def as_used_for(self, samples: Samples) -> "Windowing":
        """One that cuts any data as these samples were cut. By default this one."""
        return self

    def suited_to(self, training: Sequence[Recording]) -> "Windowing":
        """The windowing to use, given the training people's labels. By default this one."""
        return self

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        """How far a window depends on signal after its end. By default it does not."""
        return []

    def made_causal(self) -> "Windowing":
        """The windowing for a model that may use only the past. By default this one."""
        return self


@dataclass(frozen=True, kw_only=True)
class WholeRecordings(Windowing):
    """Makes one sample of each recording."""

    gives: ClassVar[frozenset[str]] = frozenset({"recordings"})

    def cut(self, recordings: Sequence[Recording]) -> tuple[Samples, list[str]]:
        whole = [[(np.array([0]), np.array([len(recording)]))] for recording in recordings]
        return _samples(recordings, whole, "majority"), []

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        instead = "windowing=sliding"
        return reads_ahead("windowing=none", WHOLE_RECORDING, is_caveat=False, instead=instead)


@dataclass(frozen=True, kw_only=True)
class _WithinStretches(Windowing):
    label: LabelRule = "majority"
    """A window's label: the most frequent, the last, or that of all its samples."""
    max_gap: LengthOrZero = 10
    """In samples, or a duration. Shorter gaps are interpolated; no window crosses a longer one."""
    causal: bool = False
    """Fill a gap with the value before it, for up to `max_gap`, instead of interpolating."""

    @abstractmethod
    def spans(self, recording: Recording, start: int, stop: int) -> Spans: ...

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        return gap_filling(0 if self.causal else self.max_gap, timing)

    def samples_at(self, recording: Recording, spans: Spans) -> Samples:
        """These windows as one sequence, for a stream, which has filled the gaps already."""
        return _samples([recording], [[spans]], self.label)

    def made_causal(self) -> Windowing:
        return self if self.causal else replace(self, causal=True)

    def cut(self, recordings: Sequence[Recording]) -> tuple[Samples, list[str]]:
        _require_one_layout(recordings)
        max_gap = count_at(self.max_gap, recordings[0].rate, "windowing.max_gap")
        fill = hold_over_gaps if self.causal else fill_short_gaps
        filled, counts = zip(*(fill(r, max_gap) for r in recordings), strict=True)
        unbroken = [stretches(recording, max_gap) for recording in filled]
        spans = [
            [self.spans(recording, *stretch) for stretch in found]
            for recording, found in zip(filled, unbroken, strict=True)
        ]
        lengths = [stop - start for found in unbroken for start, stop in found]
        n_empty = sum(not len(first) for found in spans for first, _ in found)
        if n_empty == len(lengths):
            raise DataError(
                f"No window fits: the longest stretch without a gap has {max(lengths, default=0)} "
                "samples. Choose a shorter window (windowing.size), or fill longer gaps "
                "(windowing.max_gap)."
            )
        samples = _samples(filled, spans, self.label)
        n_gaps = sum(max(len(found) - 1, 0) for found in unbroken)
        lost = sorted({r.subject for r in recordings} - set(samples.table["subject"].unique()))
        how = "filled with the last value" if self.causal else "interpolated"
        notes = {
            f"{sum(counts):,} missing values in short gaps were {how}.": sum(counts),
            f"{n_gaps:,} gaps over {max_gap} samples are not crossed by any window.": n_gaps,
            f"{n_empty:,} stretches are shorter than a window and were left out.": n_empty,
            f"No window fits in the data of subject {some_of(lost)}.": len(lost),
        }
        return samples, [note for note, count in notes.items() if count]


@dataclass(frozen=True, kw_only=True)
class Sliding(_WithinStretches):
    """Windows of `size` every `stride`, each in samples or as a duration such as `2.5s`.

    >>> Sliding(size="3s", stride="1.5s").in_samples(rate=50)
    (150, 75)
    """

    gives: ClassVar[frozenset[str]] = frozenset({"windows", "sequences"})
    size: Length = 80
    """The length of a window."""
    stride: Length = 10
    """From one window's start to the next."""
    align: Alignment = "none"
    """Windows start a whole number of strides after the start of the `recording`, as label epochs
    do, or after local midnight on the `clock`, as calendar days do. With `none` they start anew
    after each gap. A recording without time stamps has no clock, and aligns to its own start."""
    screen: bool = False
    """Leave windows with non-wear, or a flat or saturated signal, out of training and scoring, and
    flag them in `predict`."""

    @property
    def screens(self) -> bool:
        return self.screen

    def in_samples(self, rate: float) -> tuple[int, int]:
        """The size and the stride."""
        size = count_at(self.size, rate, "windowing.size")
        return size, count_at(self.stride, rate, "windowing.stride")

    def spans(self, recording: Recording, start: int, stop: int) -> Spans:
        size, stride = self.in_samples(recording.rate)
        if self.align == "none":
            first = np.arange(start, stop - size + 1, stride)
        else:
            first = aligned_starts(recording, start, stop - size + 1, stride, self.align)
        return first, np.full(len(first), size)

    def cut(self, recordings: Sequence[Recording]) -> tuple[Samples, list[str]]:
        samples, notes = super().cut(recordings)
        rate, given = recordings[0].rate, {"size": self.size, "stride": self.stride}
        for (key, length), count in zip(given.items(), self.in_samples(rate), strict=True):
            if (seconds := seconds_in(length)) and not np.isclose(count / rate, seconds):
                notes.append(
                    f"windowing.{key}={length} is rounded to {count} samples, {count / rate:.4g} s."
                )
        return samples, notes


@dataclass(frozen=True, kw_only=True)
class RoutineFrames(_WithinStretches):
    """Frames of equal duration, cut by the clock. One that is under half full is left out."""

    gives: ClassVar[frozenset[str]] = frozenset({"sequences"})
    frame_s: Positive = 60.0
    """The duration of a frame, in seconds."""

    def samples_per_frame(self, rate: float) -> float:
        """1 where the rows are frames already."""
        return 1 if self.frame_s * rate < 1.5 else self.frame_s * rate

    def spans(self, recording: Recording, start: int, stop: int) -> Spans:
        if (expected := self.samples_per_frame(recording.rate)) == 1:
            return np.arange(start, stop), np.ones(stop - start, int)
        if recording.times is None:
            edges = np.round(np.arange(start, stop, expected)).astype(int)
        else:
            times = recording.times[start:stop]
            edges = start + np.searchsorted(times, np.arange(times[0], times[-1], self.frame_s))
        sizes = np.diff(np.r_[edges, stop])
        return edges[sizes >= expected / 2], sizes[sizes >= expected / 2]


def aligned_starts(
    recording: Recording, start: int, stop: int, stride: int, align: Alignment
) -> np.ndarray:
    """The samples from `start` to before `stop` that are nearest to a whole number of strides."""
    if stop <= start:
        return np.empty(0, int)
    places = np.arange(start, stop)
    seconds = recording.seconds_at(places)
    if align == "clock" and recording.start is not None:
        seconds = (recording.clock_at(seconds) - pd.Timestamp(0)).total_seconds().to_numpy()
    steps = np.floor(seconds * recording.rate + 0.5).astype(np.int64)
    return places[np.diff(steps // stride, prepend=(steps[0] - 1) // stride) > 0]


def gap_filling(max_gap: int | str, timing: Timing) -> list[LookAhead]:
    """Interpolating a gap needs the value that follows it."""
    return reads_ahead("the interpolation of gaps", timing.of_samples(max_gap), is_caveat=False)


def window_labels(recording: Recording, spans: Spans, rule: LabelRule) -> np.ndarray:
    """Having no label competes like a class. A tie goes to the label that is seen last."""
    first, size = spans
    if recording.labels is None:
        return np.full(len(first), recording.label or UNLABELLED, dtype=object)
    names = np.array([UNLABELLED, *recording.labels.categories], dtype=object)
    codes, stop = recording.labels.codes + 1, first + size
    if rule == "last":
        return np.asarray(names[codes[stop - 1]])
    counts, latest = np.zeros((2, len(first), len(names)), dtype=np.int64)
    for code in range(len(names)):
        if len(places := np.flatnonzero(codes == code)):
            before_stop = np.searchsorted(places, stop)
            counts[:, code] = before_stop - np.searchsorted(places, first)
            latest[:, code] = places[before_stop - 1]
    most = counts.max(axis=1)
    winner = np.where(counts == most[:, None], latest, -1).argmax(axis=1)
    return np.asarray(names[winner if rule == "majority" else np.where(most == size, winner, 0)])


def _samples(
    recordings: Sequence[Recording], spans: Sequence[Sequence[Spans]], rule: LabelRule
) -> Samples:
    columns: list[dict[str, np.ndarray]] = []
    labels, kept, n_sequences = [], {}, 0
    for recording, found in zip(recordings, spans, strict=True):
        lengths = [len(first) for first, _ in found]
        if not sum(lengths):
            continue
        first, size = (np.concatenate(part) for part in zip(*found, strict=True))
        start_s = recording.seconds_at(first)
        columns.append(
            {
                "day": recording.days_at(start_s),
                "start_s": start_s,
                "end_s": recording.seconds_at(first + size - 1) + 1 / recording.rate,
                "first": first,
                "size": size,
                "sequence": n_sequences + np.repeat(np.arange(len(found)), lengths),
                "step": np.arange(len(first)),
            }
        )
        labels.append(window_labels(recording, (first, size), rule))
        kept[recording.name] = recording
        n_sequences += len(found)
    counts = [len(part) for part in labels]
    facts = {
        "subject": "subject",
        "recording": "name",
        "source": "source",
        "partition": "partition",
    }
    table = pd.DataFrame(
        {
            column: np.repeat(np.array([getattr(r, fact) for r in kept.values()], object), counts)
            for column, fact in facts.items()
        }
        | {column: np.concatenate([part[column] for part in columns]) for column in columns[0]}
    )
    return Samples(table, np.concatenate(labels), np.empty((len(table), 0)), (), kept)


def _require_one_layout(recordings: Sequence[Recording]) -> None:
    one = recordings[0]
    for other in recordings:
        if other.channels != one.channels or not np.isclose(other.rate, one.rate):
            raise DataError(
                "Windows need one rate and one set of channels, but "
                f"'{one.name}' has {some_of(list(one.channels))} at {one.rate:g} Hz and "
                f"'{other.name}' has {some_of(list(other.channels))} at {other.rate:g} Hz. "
                "Even them out with preprocessing=resample or preprocessing=channels."
            )
