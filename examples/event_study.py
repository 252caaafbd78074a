"""How many episodes of tremor are found, if at most five false alarms an hour are acceptable?"""

import numpy as np
import pandas as pd

import runner

RATE = 10


def synthetic_subject(name: str, seed: int) -> pd.DataFrame:
    """Five minutes of a wrist's movement, with a tremor of 4 Hz for a few seconds each minute."""
    rng, time = np.random.default_rng(seed), np.arange(300 * RATE) / RATE
    minute = (time // 60).astype(int)
    since_onset = time % 60 - rng.uniform(5, 40, 5)[minute]
    has_tremor = (since_onset >= 0) & (since_onset < rng.uniform(5, 15, 5)[minute])
    movement = 1.5 * has_tremor * np.sin(8 * np.pi * time) + rng.normal(size=len(time))
    label = np.where(has_tremor, "tremor", "calm")
    return pd.DataFrame({"subject": name, "time": time, "wrist": movement, "label": label})


names = ["ada", "ben", "cleo", "dev"]
study = pd.concat(synthetic_subject(name, seed) for seed, name in enumerate(names))
study.to_csv("tremor.csv", index=False)

run = runner.run(
    *("dataset=table", "dataset.path=tremor.csv"),
    *("target=events", "target.positive=tremor", "target.max_false_alarms_per_hour=5"),
    *("windowing=auto", "features=by_channel", "model=lda", "save_model=true"),
)
print(run.metrics["event_sensitivity"], run.metrics["false_alarms_per_hour"])
print(run.tables["reference_events"].head())

new = synthetic_subject("eve", seed=9).drop(columns="label")
print(runner.events_of(runner.load_model(run.folder).predict(new)))
