"""Gait in Parkinson's disease (Hausdorff et al., 2007): forces under the feet while walking."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.recording import UNITS, Recording
from runner.datasets.attributes import Facts, facts_of
from runner.datasets.download import OpenCorpus, require_files
from runner.datasets.fetching.release import Release
from runner.datasets.text_files import find_files, read_numbers, read_table

CLASSES = ("control", "parkinson")
_CHANNELS = (
    *(f"force_{foot}_{sensor}" for foot in ("left", "right") for sensor in range(1, 9)),
    *("force_left_total", "force_right_total"),
)
_SCALES = {"updrs": "UPDRS", "hoehn_yahr": "HoehnYahr"}
_TALLEST_M = 3


@dataclass(frozen=True, kw_only=True)
class GaitPdb(OpenCorpus):
    """Forces in newtons from eight sensors under each foot, and each foot's total, at 100 Hz.

    Each walk is a recording. Its class is the diagnosis, and its value is `measure`.
    """

    provides: ClassVar[frozenset[str] | None] = frozenset({"label", "truth"})
    release: ClassVar[Release] = Release(
        "gaitpdb/1.0.0", {"*[0-9]_[0-9][0-9].txt": 950, "*demographics.txt": 15}
    )
    measure: Literal["speed", "updrs", "hoehn_yahr"] = "speed"
    """The truth for `target=value`: the walk's speed in m/s, the subject's total score on the
    Unified Parkinson's Disease Rating Scale, or their Hoehn and Yahr stage."""

    def load(self) -> Dataset:
        self.fetch_required()
        walks = find_files(self.root, r"([A-Z][a-z](?:Co|Pt)\d\d_\d\d)\.txt")
        require_files(self.root, walks, f"Get it from {self.release.page}")
        people = self._demographics()
        recordings = []
        for name, path in walks.items():
            subject, walk = name.split("_")
            column = _SCALES.get(self.measure, f"Speed_{walk}")
            recordings.append(
                Recording(
                    subject,
                    name,
                    read_numbers(path, 1 + len(_CHANNELS))[:, 1:].astype(np.float32),
                    100.0,
                    _CHANNELS,
                    label=CLASSES[subject[2:4] == "Pt"],
                    source=subject[:2],
                    info={UNITS: dict.fromkeys(_CHANNELS, "N")},
                    truth={"value": people.get(subject, {}).get(column, np.nan)},
                )
            )
        unknown = sum(np.isnan(recording.truth["value"]) for recording in recordings)
        notes = (f"{unknown} of {len(walks)} walks have no {self.measure}.",) if unknown else ()
        facts = {r.subject: _facts(people[r.subject]) for r in recordings if r.subject in people}
        return Dataset("gaitpdb", tuple(recordings), CLASSES, notes=notes, attributes=facts)

    def _demographics(self) -> dict[str, dict[str, float]]:
        paths = find_files(self.root, r"(demographics)\.txt")
        require_files(self.root, paths, f"Get demographics.txt from {self.release.page}")
        # Rows end in varying numbers of tabs, which `usecols` tolerates.
        table = read_table(
            paths["demographics"],
            ("ID",),
            sep="\t",
            dtype=str,
            index_col=False,
            usecols=lambda column: not column.startswith("Unnamed"),
        ).dropna(subset="ID")
        subjects = table.pop("ID").str.strip().replace("Juc010", "JuCo10")  # a published misprint
        numbers = table.apply(pd.to_numeric, errors="coerce").astype(float)
        return dict(zip(subjects, numbers.to_dict("records"), strict=True))


def _facts(row: dict[str, float]) -> Facts:
    facts = facts_of({1.0: "male", 2.0: "female"}.get(row.get("Gender", 0)), row.get("Age", ""))
    height = row.get("Height", np.nan)  # in centimetres in one study, and in metres in the others
    body = {"height": 100 * height if height < _TALLEST_M else height, "weight": row.get("Weight")}
    return facts | {name: round(size, 1) for name, size in body.items() if size and size > 0}
