"""What estimators see: a row per window or per recording."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from runner.core.errors import DataError
from runner.core.recording import Recording
from runner.digests.fingerprint import fingerprint

UNLABELLED = ""


@dataclass(frozen=True, eq=False)
class Samples:
    """Rows in recording order, then time order.

    Unlabelled rows are kept: routing and decoding must see the same rows whatever the labels are.
    """

    table: pd.DataFrame
    """`subject, recording, day, source, partition, start_s, end_s`; `first` and `size`, the row's
    place in its recording's signal; `sequence`, shared by rows that follow on with no gap, and
    `step`, which counts them. None of these may become a feature."""
    labels: np.ndarray
    """A class name per row, or `UNLABELLED`."""
    features: np.ndarray
    feature_names: tuple[str, ...]
    recordings: Mapping[str, Recording]
    """By name. Windows are cut from these on demand, so overlapping ones are never stored."""
    subject_scales: Mapping[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)
    """Each person's centre and spread per channel, under `normalization=subject`."""
    truth: np.ndarray | None = None
    """For a target other than classes: a number or a vector per row, with NaN where unknown."""

    def __len__(self) -> int:
        return len(self.table)

    def column(self, name: str) -> np.ndarray:
        return self.table[name].to_numpy()

    @property
    def subjects(self) -> np.ndarray:
        return self.column("subject")

    @property
    def is_labelled(self) -> np.ndarray:
        """Whether each row has a truth of its own: a class, or else a known value in `truth`."""
        if self.truth is None:
            return np.asarray(self.labels != UNLABELLED)
        return np.asarray((~np.isnan(self.truth)).any(axis=tuple(range(1, self.truth.ndim))))

    @property
    def is_learned_from(self) -> np.ndarray:
        """The labelled rows; or all rows if none is, as where the truth is in recordings' marks."""
        known = self.is_labelled
        return known if known.any() else ~known

    @cached_property
    def fingerprint(self) -> str:
        rows = [self.table, self.labels, self.truth, self.features, self.feature_names]
        return fingerprint([rows, self.recordings, self.subject_scales])

    def take(self, rows: np.ndarray) -> "Samples":
        """The given rows (indices or a mask), with only the recordings they come from."""
        table = self.table.iloc[rows].reset_index(drop=True)
        scales = self.subject_scales
        return Samples(
            table,
            self.labels[rows],
            self.features[rows],
            self.feature_names,
            {name: self.recordings[name] for name in table["recording"].unique()},
            {name: scales[name] for name in table["subject"].unique() if name in scales},
            None if self.truth is None else self.truth[rows],
        )

    def labelled(self) -> "Samples":
        known = self.is_labelled
        return self if known.all() else self.take(known)

    def learned_from(self) -> "Samples":
        return self.labelled() if self.is_labelled.any() else self

    def blind(self) -> "Samples":
        """The same rows without any truth. The fold loop predicts on nothing else."""
        return replace(
            self,
            labels=np.full(len(self), UNLABELLED, dtype=object),
            truth=None,
            recordings={name: recording.blind() for name, recording in self.recordings.items()},
        )

    def with_labels(self, labels: np.ndarray | Sequence[str]) -> "Samples":
        return replace(self, labels=np.asarray(labels, dtype=object))

    def with_truth(self, truth: np.ndarray | Sequence[float]) -> "Samples":
        """The same rows with this truth in place of their classes."""
        if len(values := np.asarray(truth, dtype=float)) != len(self):
            raise ValueError(f"There are {len(self)} rows, but {len(values)} truths.")
        return replace(self, truth=values, labels=np.full(len(self), UNLABELLED, dtype=object))

    def with_features(self, features: np.ndarray, names: Sequence[str]) -> "Samples":
        return replace(self, features=features, feature_names=tuple(names))

    def with_rows_apart(self, mask: np.ndarray) -> "Samples":
        """The recording of each of these rows counts as a subject of its own."""
        if not mask.any():
            return self
        own = self.table["subject"] + "/" + self.table["recording"]
        return replace(self, table=self.table.assign(subject=own.where(mask, self.subjects)))

    def row_recordings(self) -> list[Recording]:
        """The recording of each row."""
        return [self.recordings[name] for name in self.column("recording")]

    def rows_by(self, column: str) -> dict[str, np.ndarray]:
        """Row indices per value of a column, in order of first appearance."""
        codes, values = pd.factorize(self.table[column])
        order = np.argsort(codes, kind="stable")
        parts = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(self) else []
        return dict(zip(values, parts, strict=True))

    def sequences(self) -> list[np.ndarray]:
        """Row indices of each unbroken run of rows. A row left out by `take` breaks its run."""
        if not len(self):
            return []
        return np.split(np.arange(len(self)), self._sequence_starts)

    @cached_property
    def _sequence_starts(self) -> np.ndarray:
        """After the first. Kept, since each member of a blend asks several times."""
        broken = (np.diff(self.column("sequence")) != 0) | (np.diff(self.column("step")) != 1)
        return np.flatnonzero(broken) + 1

    def step_s(self) -> float:
        """The usual time from one row of a sequence to the next; failing that, a row's length."""
        steps, starts = np.diff(self.column("step")), self.column("start_s")
        follows = (np.diff(self.column("sequence")) == 0) & (steps > 0)
        gaps = np.diff(starts)[follows] / steps[follows]
        return float(np.median(gaps if len(gaps) else self.column("end_s") - starts))

    def windows(self, standardized: bool = True) -> np.ndarray:
        """The signal as (rows, size, channels), z-scored per subject if there are scales."""
        sizes = self.table["size"].unique()
        if len(sizes) != 1:
            raise DataError("This needs windows of one length. Use windowing=sliding.")
        offsets, first = np.arange(sizes[0]), self.column("first")
        n_channels = len(next(iter(self.recordings.values())).channels)
        windows = np.empty((len(self), len(offsets), n_channels))
        for name, rows in self.rows_by("recording").items():
            recording = self.recordings[name]
            cut = recording.signal[first[rows, None] + offsets]
            if standardized and recording.subject in self.subject_scales:
                centre, spread = self.subject_scales[recording.subject]
                cut = (cut - centre) / spread
            windows[rows] = cut
        return windows
