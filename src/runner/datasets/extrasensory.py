"""ExtraSensory (Vaizman, Ellis and Lanckriet, 2017): phone features, labelled by wearers."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from runner.core.bounds import Positive
from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError
from runner.core.label_sets import column_texts
from runner.core.recording import Recording
from runner.datasets.base import Corpus
from runner.datasets.download import require_files

_WHERE = "Get the per-user features and labels from http://extrasensory.ucsd.edu and unzip them"


@dataclass(frozen=True, kw_only=True)
class ExtraSensory(Corpus):
    """A row of phone features a minute, with the wearers' own labels (Vaizman et al., 2017).

    A recording is a run of kept rows with no gap over `max_gap_s`.
    """

    provides: ClassVar[frozenset[str] | None] = frozenset({"labels"})
    classes: dict[str, list[str]]
    """The wearer's labels that make each class. The first class that matches wins."""
    otherwise: str = "basics"
    """The class of a labelled minute that matches none of `classes`."""
    drop: tuple[str, ...] = ("SLEEPING",)
    """Minutes with any of these labels are left out."""
    sensors: tuple[str, ...] = ("raw_acc", "audio_naive")
    """The groups of feature columns to read."""
    max_gap_s: Positive = 300
    """In seconds. A longer gap starts a new recording."""
    timezone: str = "America/Los_Angeles"
    """Where the data was recorded, which decides days and the time of day."""
    label_sets: bool = False
    """Keep every minute with the wearers' own labels, and ignore `classes`, `otherwise` and `drop`.
    `target=label_set` sets this."""

    def __post_init__(self) -> None:
        if any(sensor.startswith("label") for sensor in self.sensors):
            raise ConfigError(
                "labels and label_source cannot be sensors: they give the class away."
            )
        try:
            ZoneInfo(self.timezone)
        except (KeyError, ValueError) as error:
            raise ConfigError(
                f"'{self.timezone}' is no time zone, such as Europe/Paris."
            ) from error

    def load(self) -> Dataset:
        paths = (
            [self.root]
            if self.root.is_file()
            else sorted(self.root.rglob("*.features_labels.csv*"))
        )
        # A file that was unpacked beside its archive is one person, not two.
        by_subject = {path.name.partition(".")[0]: path for path in paths}
        require_files(self.root, by_subject, _WHERE)
        recordings, n_rows = [], 0
        for subject, path in by_subject.items():
            table = self._read(path)
            n_rows += len(table)
            recordings += self._sequences(subject, table)
        if self.label_sets:
            return Dataset("extrasensory", tuple(recordings))
        n_kept = sum(map(len, recordings))
        notes = (
            f"{n_rows - n_kept:,} of {n_rows:,} rows have no label or one of "
            f"{', '.join(self.drop)}, and are left out.",
            "The classes are a model-chosen mapping of the wearers' own labels (dataset.classes).",
        )
        names = tuple(dict.fromkeys([*self.classes, self.otherwise]))
        return Dataset("extrasensory", tuple(recordings), names, notes=notes)

    def _read(self, path: Path) -> pd.DataFrame:
        prefixes = ("timestamp", "label:", *(f"{sensor}:" for sensor in self.sensors))
        try:
            table = pd.read_csv(path, usecols=lambda name: name.startswith(prefixes), dtype=float)
        except (ValueError, OSError, EOFError) as error:
            raise DataError(f"Cannot read {path}: {error}") from error
        named = [f"label:{name}" for names in (self.drop, *self.classes.values()) for name in names]
        named = [] if self.label_sets else named
        lacking = [name for name in ("timestamp", *named) if name not in table]
        lacking += [p for p in prefixes if not table.columns.str.startswith(p).any()]
        if lacking:
            raise DataError(f"{path} has no column '{lacking[0]}'. Check the dataset's settings.")
        return table.sort_values("timestamp", kind="stable")

    def _sequences(self, subject: str, table: pd.DataFrame) -> list[Recording]:
        states = table.filter(regex="^label:").rename(columns=lambda n: n.removeprefix("label:"))
        if self.label_sets:  # a wearer who never used a label has it as unknown, and not as 0
            labels = np.asarray(column_texts(states.to_numpy(), list(states)), object)
        else:
            present = states == 1
            kept = present.any(axis=1) & ~present[list(self.drop)].any(axis=1)
            table, present = table[kept], present[kept]
            matches = [present[names].any(axis=1) for names in self.classes.values()]
            labels = np.select(matches, list(self.classes), self.otherwise)
        channels = tuple(name for name in table if not name.startswith(("label:", "timestamp")))
        signal, stamps = table[list(channels)].to_numpy(), table["timestamp"].to_numpy()
        cuts = np.flatnonzero(np.diff(stamps) > self.max_gap_s) + 1
        return [
            Recording(
                subject,
                f"{subject[:8]}/{stamps[rows[0]]:.0f}",
                signal[rows],
                1 / 60,
                channels,
                pd.Categorical(labels[rows]),
                times=stamps[rows] - stamps[rows[0]],
                start=pd.Timestamp(stamps[rows[0]], unit="s", tz=self.timezone),
            )
            for rows in np.split(np.arange(len(stamps)), cuts)
            if len(rows)
        ]
