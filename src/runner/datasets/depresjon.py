"""Depresjon (Garcia-Ceja et al., 2018): weeks of wrist activity counts, with depression scores."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.recording import Recording
from runner.datasets.attributes import Facts, facts_of
from runner.datasets.download import ZippedCorpus, require_files
from runner.datasets.text_files import find_files, read_table

CLASSES = ("control", "depressed")
_MINUTES_PER_DAY = 1440
_MADRS_COLUMNS = {
    "madrs": ["madrs1", "madrs2"],
    "madrs_start": ["madrs1"],
    "madrs_end": ["madrs2"],
}
_RUNS_ON = (
    "The files run on after the study with the device taken off, mostly those of controls. Their "
    "length and their idle days therefore give the diagnosis away."
)


@dataclass(frozen=True, kw_only=True)
class Depresjon(ZippedCorpus):
    """An activity count each minute, from patients with depression and from controls.

    Each subject has one recording. Its class is the diagnosis, and its value is `measure`.
    """

    provides: ClassVar[frozenset[str] | None] = frozenset({"label", "truth"})
    url: ClassVar[str] = "https://datasets.simula.no/downloads/depresjon.zip"
    members: ClassVar[tuple[str, ...]] = ("scores.csv", "condition_*.csv", "control_*.csv")
    measure: Literal["madrs", "madrs_start", "madrs_end"] = "madrs"
    """The truth for `target=value`: the Montgomery-Åsberg Depression Rating Scale at the start of
    the recording, at its end, or the mean of both (`madrs`). Only patients were rated."""
    study_days_only: bool = True
    """Keep only as many days of each file as `scores.csv` gives for that subject."""

    def load(self) -> Dataset:
        self.download()
        paths = find_files(self.root, r"((?:condition|control)_\d+)\.csv")
        tables = find_files(self.root, r"(scores)\.csv")
        require_files(self.root, paths and tables, f"Get and unzip {self.url}")
        required = ("number", "days", "gender", "age", *_MADRS_COLUMNS["madrs"])
        scores = read_table(tables["scores"], required).set_index("number")
        if unlisted := sorted(paths.keys() - set(scores.index)):
            raise DataError(f"{tables['scores']} has no row for {unlisted[0]}. Get the file again.")
        madrs = scores[_MADRS_COLUMNS[self.measure]].mean(axis=1)
        recordings, n_dropped = [], 0
        for subject, path in paths.items():
            rows = read_table(path, ("timestamp", "activity"), dtype={"activity": float})
            if self.study_days_only:
                kept = rows.head(int(scores["days"][subject]) * _MINUTES_PER_DAY)
                rows, n_dropped = kept, n_dropped + len(rows) - len(kept)
            recordings.append(
                Recording(
                    subject,
                    subject,
                    rows["activity"].to_numpy(),
                    1 / 60,
                    ("counts",),
                    label=CLASSES[subject.startswith("condition")],
                    truth={"value": float(madrs[subject])},
                    **_clock(rows["timestamp"], path),
                )
            )
        note = f"{n_dropped / _MINUTES_PER_DAY:,.0f} days after the end of the study are left out."
        return Dataset(
            "depresjon",
            tuple(recordings),
            CLASSES,
            notes=(note,) if n_dropped else (),
            caveats=() if self.study_days_only else (_RUNS_ON,),
            attributes={subject: _facts(scores.loc[subject]) for subject in paths},
        )


def _clock(stamps: pd.Series, path: Path) -> dict[str, Any]:
    """The recording's `start`, and its `times` if the rows are not a minute apart."""
    try:
        local = pd.DatetimeIndex(pd.to_datetime(stamps, format="ISO8601"))
    except ValueError as error:
        raise DataError(f"Cannot read the times in {path}. Get the file again.") from error
    # The stamps skip an hour where summer time begins, although no minute is missing there.
    for clock in (local.tz_localize("Europe/Oslo", ambiguous="NaT", nonexistent="NaT"), local):
        seconds = (clock - clock[0]).total_seconds().to_numpy()
        if (np.diff(seconds) == 60).all():
            return {"start": clock[0]}
    if not (np.diff(seconds) > 0).all():
        raise DataError(f"The times in {path} are not in order. Get the file again.")
    return {"start": local[0], "times": seconds}


def _facts(row: pd.Series) -> Facts:
    """Ages are published in bands of five years, of which this takes the middle."""
    band = [int(age) for age in re.findall(r"\d+", str(row["age"]))]
    return facts_of({1: "female", 2: "male"}.get(row["gender"]), np.mean(band) if band else "")
