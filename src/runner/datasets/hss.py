"""Heart Sounds Shenzhen, the restricted corpus of ComParE 2018 (Schuller et al., 2018)."""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from runner.cardiology.heart_states import GRADES
from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.recording import Recording
from runner.datasets.base import Corpus
from runner.datasets.download import require_files
from runner.readers.clinical.audio import read_audio

_LABELS = {str(code): grade for code, grade in enumerate(GRADES)}


@dataclass(frozen=True, kw_only=True)
class Hss(Corpus):
    """`validation=predefined` trains on `train` and tests on `devel`, as the paper does."""

    provides: ClassVar[frozenset[str]] = frozenset({"label"})

    include_test: bool = False
    """Also load the `test` files, which have no labels, for `predict`."""

    def load(self) -> Dataset:
        sounds = sorted((self.root / "wav").glob("*.wav"))
        require_files(
            self.root,
            sounds,
            "The corpus is restricted: ask the organizers of the INTERSPEECH 2018 ComParE "
            "challenge. dataset=circor is an open stand-in.",
        )
        labels = self._labels()
        recordings = []
        for path in sounds:
            partition, label = path.stem.partition("_")[0], labels.get(path.name)
            if label is not None or (self.include_test and partition == "test"):
                signal, rate = read_audio(path)
                recordings.append(
                    Recording(
                        subject=path.stem,
                        name=path.stem,
                        signal=signal,
                        rate=rate,
                        channels=("pcg",),
                        label=label,
                        partition=partition,
                    )
                )
        notes = [
            "The corpus has no subject IDs, so any split but validation=predefined may put one "
            "person on both sides."
        ]
        if left_out := len(sounds) - len(recordings):
            notes.append(f"{left_out} recording(s) left out for want of a label.")
        return Dataset("hss", tuple(recordings), GRADES, notes=tuple(notes))

    def _labels(self) -> dict[str, str]:
        path = self.root / "lab" / "ComParE2018_Heartbeat.tsv"
        try:
            table = pd.read_csv(path, sep="\t", dtype=str, usecols=["file_name", "label"])
        except (OSError, ValueError) as error:
            raise DataError(
                f"Cannot read the columns file_name and label from {path}: {error}"
            ) from error
        grades = table["label"].str.strip().map(_LABELS)
        return dict(zip(table["file_name"][grades.notna()], grades.dropna(), strict=True))
