"""Sleep stages from a wristband, and the sleep statistics of a new night.

For real nights, use "dataset=sleep_accel", or your own files with "dataset=table".
"""

import numpy as np
import pandas as pd

import runner

HEART_RATE = {"wake": 72, "N1": 58, "N2": 56, "N3": 54, "REM": 64}


def synthetic_night(subject: int) -> pd.DataFrame:
    """Two hours across midnight, with a row every 10 s."""
    rng = np.random.default_rng(subject)
    cycles = ["wake", "N1", "N2", "N3", "REM"] * 2 + ["wake"]
    stage = pd.Series(np.repeat(cycles, 3 * rng.integers(10, 35, len(cycles))))
    time = pd.date_range("2024-03-13 23:00", periods=len(stage), freq="10s")
    hr = stage.map(HEART_RATE) + rng.normal(0, 2, len(stage))
    return pd.DataFrame({"subject": subject, "time": time, "hr": hr, "label": stage})


run = runner.run(
    "target.merge={NREM:[N1,N2,N3]}",
    "windowing.size=30s",
    "windowing.stride=30s",
    dataset=pd.concat(map(synthetic_night, range(4))),
    model="lda",
    save_model=True,
)
agreement = run.tables["totals_agreement"].query("per == 'night'")
print(agreement[["total", "mae", "baseline_mae", "bias", "lower_limit", "upper_limit"]])

model = runner.load_model(run)
night = model.read(synthetic_night(4).drop(columns="label"))
sleep = model.task.summaries(model.predict(night), night)["sleep_per_night"]
print(
    sleep[["total_sleep_time_min", "sleep_efficiency_pct", "sleep_onset_latency_min", "waso_min"]]
)
