"""Hand gestures from the eight EMG channels of a Myo armband (Côté-Allard et al., 2019)."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.recording import Recording
from runner.datasets.attributes import facts_of
from runner.datasets.base import Corpus
from runner.datasets.download import require_files

CLASSES = (
    *("neutral", "radial_deviation", "wrist_flexion", "ulnar_deviation", "wrist_extension"),
    *("hand_close", "hand_open"),
)
_CHANNELS = tuple(f"emg{number}" for number in range(1, 9))
_RATE = 200.0
_TRIAL = re.compile(r"classe_(\d+)\.dat")
_WHERE = "Get it from https://github.com/UlysseCoteAllard/MyoArmbandDataset"


@dataclass(frozen=True, kw_only=True)
class Myo(Corpus):
    """Seven gestures at 200 Hz. Each trial of about 5 s is a recording, since no clock joins them.

    The release's two parts use the same names for different people, so the subjects of its
    `EvaluationDataset` get the prefix `Evaluation`.
    """

    provides: ClassVar[frozenset[str] | None] = frozenset({"labels"})

    def load(self) -> Dataset:
        matches = ((_TRIAL.fullmatch(path.name), path) for path in self.root.rglob("classe_*.dat"))
        trials = sorted((path.parent, int(match[1]), path) for match, path in matches if match)
        require_files(self.root, trials, _WHERE)
        recordings = tuple(_read(path.absolute(), number) for _, number, path in trials)
        people = {r.subject: facts_of(r.subject.removeprefix("Evaluation")) for r in recordings}
        return Dataset("myo", recordings, CLASSES, attributes=people)


def _read(path: Path, number: int) -> Recording:
    data = path.read_bytes()
    if not data or len(data) % (2 * len(_CHANNELS)):
        raise DataError(f"{path} does not hold whole samples of eight 16-bit channels. {_WHERE}.")
    signal = np.frombuffer(data, "<i2").reshape(-1, len(_CHANNELS)).astype(float)
    session, person = path.parent, path.parent.parent
    subject = "Evaluation" * (person.parent.name == "EvaluationDataset") + person.name
    labels = pd.Categorical.from_codes(np.full(len(signal), number % len(CLASSES)), CLASSES)
    return Recording(
        subject, f"{subject}/{session.name}/{number}", signal, _RATE, _CHANNELS, labels
    )
