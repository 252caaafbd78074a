"""Made-up data that stands in for yours: four people who sit, walk and run, at 20 Hz."""

from pathlib import Path

import numpy as np
import pandas as pd

RATE = 20
_STEPS_PER_SECOND = {"sit": 0.2, "walk": 1.5, "run": 3.0}


def table() -> pd.DataFrame:
    """A row per sample: subject, time, three axes of acceleration, and the activity."""
    rng, people = np.random.default_rng(0), []
    for person in ("ada", "ben", "cleo", "dev"):
        activity = np.repeat(rng.permutation(list(_STEPS_PER_SECOND)), 20 * RATE)
        pace = pd.Series(activity).map(_STEPS_PER_SECOND).to_numpy()
        phase = 2 * np.pi * np.cumsum(pace) / RATE
        axes = {
            f"acc_{axis}": pace * (1 + np.sin(phase + shift)) + rng.normal(0, 0.3, len(pace))
            for shift, axis in enumerate("xyz")
        }
        time = np.arange(len(pace)) / RATE
        people.append(pd.DataFrame({"subject": person, "time": time, **axes, "label": activity}))
    return pd.concat(people, ignore_index=True)


def windows() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same as windows of 2 s, of shape (windows, 40, 3), with each one's label and subject."""
    rows, size = table(), 2 * RATE
    signal = rows[["acc_x", "acc_y", "acc_z"]].to_numpy().reshape(-1, size, 3)
    return signal, rows["label"].to_numpy()[::size], rows["subject"].to_numpy()[::size]


def wristbands(folder: str) -> None:
    """A folder per person with a file per sensor, and one table of labelled intervals."""
    rng, intervals = np.random.default_rng(0), []
    for person, rows in table().groupby("subject"):
        (own := Path(folder, person)).mkdir(parents=True, exist_ok=True)
        rows[["time", "acc_x", "acc_y", "acc_z"]].to_csv(own / "acc.csv", index=False)
        slow = rows.iloc[:: RATE // 4]
        sweat = 2 + 0.3 * (slow["label"] == "run") + rng.normal(0, 0.1, len(slow))
        slow[["time"]].assign(eda=sweat).to_csv(own / "eda.csv", index=False)
        for label, times in rows.groupby("label")["time"]:
            intervals.append((person, times.min(), times.max() + 1 / RATE, label))
    _write_labels(intervals, folder)


def watch_exports(folder: str, newcomer: str) -> None:
    """Half an hour of heart rate per person as a TCX file, a diary, and one unlabelled file."""
    rng, intervals = np.random.default_rng(0), []
    times = pd.date_range("2024-03-13 10:00", periods=1800, freq="s")
    for person in ("ada", "ben", "cleo", "dev", ""):
        order = rng.permutation(list(_STEPS_PER_SECOND))
        pace = pd.Series(np.repeat(order, 600)).map(_STEPS_PER_SECOND)
        pulse = (
            rng.uniform(55, 75) + 30 * pace.ewm(halflife=15).mean() + rng.normal(0, 2, len(pace))
        )
        points = "".join(
            f"<Trackpoint><Time>{time:%Y-%m-%dT%H:%M:%S}Z</Time>"
            f"<HeartRateBpm><Value>{bpm:.0f}</Value></HeartRateBpm></Trackpoint>"
            for time, bpm in zip(times, pulse, strict=True)
        )
        path = Path(folder, person, "session.tcx") if person else Path(newcomer)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"<TrainingCenterDatabase><Track>{points}</Track></TrainingCenterDatabase>")
        intervals += [
            (person, 600 * n, 600 * (n + 1), own) for n, own in enumerate(order) if person
        ]
    _write_labels(intervals, folder)


def _write_labels(intervals: list[tuple], folder: str) -> None:
    labels = pd.DataFrame(intervals, columns=["subject", "start", "end", "label"])
    labels.to_csv(Path(folder, "labels.csv"), index=False)
