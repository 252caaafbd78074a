"""Made-up data that stands in for yours: four people who sit, walk and run, at 20 Hz."""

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
