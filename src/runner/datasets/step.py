"""BigIdeasLab_STEP (Bent and Dunn): five activities, in three rounds with different wearables."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from runner.core.bounds import NonNegativeInt, Positive
from runner.core.dataset import Dataset
from runner.core.errors import DataError, suggest
from runner.core.look_ahead import LookAhead, reads_ahead
from runner.core.recording import Recording
from runner.datasets.base import Corpus
from runner.datasets.download import require_files
from runner.signal.gaps import fill_short_gaps
from runner.utilities.arrays import runs

CLASSES = ("Rest", "Breathe", "Activity", "RestAC", "Type")
Device = Literal["Apple Watch", "Empatica", "Garmin", "Fitbit", "Miband", "Biovotion", "ECG"]
_FILE = "deidentified_data.csv"
_WHERE = "It is restricted: apply at https://physionet.org/content/bigideaslab-step-hr-smartwatch/"


@dataclass(frozen=True, kw_only=True)
class Step(Corpus):
    """Heart rate from consumer wearables under the STEP protocol. Access to it is restricted.

    A recording is one round of one person.
    """

    provides: ClassVar[frozenset[str] | None] = frozenset({"labels"})
    device: Device = "Apple Watch"
    """The wearable whose heart rate is read."""
    rate: Positive = 1.4
    """Nominal rows per second. The file has no clock, so all times are approximate."""
    max_gap: NonNegativeInt = 60
    """The most rows between two readings of a round that are interpolated."""

    def look_ahead(self) -> list[LookAhead]:
        return reads_ahead("the interpolation between readings", self.max_gap / self.rate)

    def load(self) -> Dataset:
        table = self._read()
        recordings, n_filled, n_rounds = [], 0, 0
        for subject, rows in table.groupby("ID", sort=False):
            values = rows[self.device].to_numpy(dtype=float)
            values = np.where(values > 0, values, np.nan)
            labels = rows["Activity"].fillna("").to_numpy(dtype=object, copy=True)
            for number, (start, stop) in enumerate(_label_rounds(labels), 1):
                n_rounds += 1
                if np.isfinite(values[start:stop]).sum() < 2:
                    continue
                name, stages = f"{subject}/round{number}", pd.Categorical(labels[start:stop])
                sparse = Recording(subject, name, values[start:stop], self.rate, ("hr",), stages)
                recording, count = fill_short_gaps(sparse, self.max_gap)
                recordings.append(recording)
                n_filled += count
        notes = (
            f"{n_rounds - len(recordings)} of {n_rounds} rounds have no {self.device} readings.",
            f"{n_filled:,} rows between readings were interpolated, within their round.",
            "RestAC is not in the file: it is the unlabelled run between Activity and Type.",
            f"The file has no clock; times assume {self.rate:g} rows per second.",
        )
        return Dataset("step", tuple(recordings), CLASSES, scripted=True, notes=notes)

    def _read(self) -> pd.DataFrame:
        paths = [self.root] if self.root.is_file() else sorted(self.root.rglob(_FILE))
        require_files(self.root, paths, f"{_WHERE} for {_FILE}")
        try:
            table = pd.read_csv(paths[0], dtype=str, encoding="utf-8-sig").rename(columns=str.strip)
            for column in ("ID", "Activity", self.device):
                if column not in table:
                    raise ValueError(f"no column '{column}'. {suggest(column, table.columns)}")
            table[self.device] = pd.to_numeric(table[self.device])
        except ValueError as error:
            raise DataError(f"Cannot read {paths[0]}: {error}") from error
        table["Activity"] = table["Activity"].str.strip()
        if unknown := set(table["Activity"].dropna()) - {"", *CLASSES}:
            raise DataError(f"{paths[0]} has unknown activities: {sorted(unknown)}.")
        if table["ID"].isna().any():
            raise DataError(f"{paths[0]}, line {table['ID'].isna().argmax() + 2}: the ID is empty.")
        return table


def _label_rounds(labels: np.ndarray) -> list[tuple[int, int]]:
    """Start and stop of each round; also writes RestAC into `labels`.

    Blocks can be missing, so a round ends wherever the protocol would have to step back.
    """
    blocks = [(start, stop) for start, stop in zip(*runs(labels), strict=True) if labels[start]]
    rounds: list[tuple[int, int]] = []
    previous = len(CLASSES)
    for start, stop in blocks:
        stage = CLASSES.index(labels[start])
        # A hole of a few rows in one block is not a new round.
        if stage < previous or (stage == previous and start - rounds[-1][1] > 30):
            rounds.append((start, stop))
        else:
            if (CLASSES[previous], CLASSES[stage]) == ("Activity", "Type"):
                labels[rounds[-1][1] : start] = "RestAC"
            rounds[-1] = (rounds[-1][0], stop)
        previous = stage
    return rounds
