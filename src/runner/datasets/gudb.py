"""The Glasgow University ECG database (Howell and Porr, 2018): heartbeats in five tasks."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.look_ahead import LookAhead
from runner.core.recording import BEATS, INTERVALS, Recording
from runner.datasets.base import Corpus
from runner.datasets.download import require_files
from runner.metrics.confusion import ratio

CLASSES = ("sitting", "maths", "walking", "hand_bike", "jogging")
_PEAK_FILES = ("annotation_cs.tsv", "annotation_cables.tsv")
"""The R peaks from the chest strap; failing that, from the limb leads."""
_ECG_RATE = 250.0
_LONGEST_INTERVAL_S = 2.0
_WHERE = "Get docs/experiment_data from https://github.com/berndporr/ECG-GUDB"


@dataclass(frozen=True, kw_only=True)
class Gudb(Corpus):
    """Heart rate at 1 Hz from the publishers' R peaks, which are kept for `features=hrv`.

    Each task is a recording of its own, since no clock joins them.
    """

    provides: ClassVar[frozenset[str] | None] = frozenset({"labels"})

    def look_ahead(self) -> list[LookAhead]:
        wording = "The heart rate of each second depends on the first beat after that second."
        return [LookAhead("the heart rate", _LONGEST_INTERVAL_S, wording=wording)]

    def load(self) -> Dataset:
        people = sorted(path for path in self.root.rglob("subject_*") if path.is_dir())
        tasks = [person / task for person in people for task in CLASSES]
        found = {task: _peak_file(task) for task in tasks}
        recordings = [_read(path) for path in found.values() if path is not None]
        require_files(self.root, recordings, _WHERE)
        lacking = [f"{task.parent.name}/{task.name}" for task in tasks if found[task] is None]
        notes = (f"No R peaks are published for {', '.join(lacking)}.",) if lacking else ()
        return Dataset("gudb", tuple(recordings), CLASSES, notes=notes)


def _peak_file(task: Path) -> Path | None:
    return next((task / name for name in _PEAK_FILES if (task / name).is_file()), None)


def _read(path: Path) -> Recording:
    try:
        beats = np.unique(np.array(path.read_text().split(), dtype=float)) / _ECG_RATE
        edges = np.arange(np.ceil(beats[-1]) + 1).clip(beats[0], beats[-1])
    except (OSError, ValueError, IndexError) as error:
        raise DataError(f"Cannot read the R peaks in {path}: {error}") from error
    # The beats within each second, counting the parts of those that straddle its ends.
    heart_rate = 60 * ratio(np.diff(np.interp(edges, beats, np.arange(len(beats)))), np.diff(edges))
    subject, task = path.parents[1].name, path.parent.name
    labels = pd.Categorical([task] * len(heart_rate))
    info = {BEATS: beats, INTERVALS: np.diff(beats, prepend=np.nan)}
    return Recording(subject, f"{subject}/{task}", heart_rate, 1.0, ("hr",), labels, info=info)
