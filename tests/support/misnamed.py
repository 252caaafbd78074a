"""Synthetic data with channels whose kind an earlier release mistook.

Run with that release on the path, this wrote `tests/released/mistaken_kinds`.
"""

import numpy as np

import runner

CHANNELS = ["orientation_x", "orientation_y", "orientation_z", "ppg_pulse", "ecg"]
SETTINGS = [
    *("features=by_channel", "model=lda", "windowing.size=40", "windowing.stride=40"),
    *("n_jobs=1", "tracking.enabled=false"),
]


def signals(channels=CHANNELS, seed=0, **stated):
    """Three subjects, whose signals grow in the second half."""
    moving = np.tile(np.repeat([0, 1], 200), 3)
    values = np.random.default_rng(seed).normal(size=(1200, len(channels)))
    values = 2 + values * (1 + 0.1 * moving[:, None])
    labels, subjects = np.where(moving, "move", "rest"), np.repeat(list("abc"), 400)
    return runner.Dataset.from_arrays(
        values, labels, subjects, rate=20, channels=channels, **stated
    )


def write(folder):
    steps = "preprocessing=[magnitude,gravity]"
    run = runner.run(SETTINGS, steps, dataset=signals(), save_model=True, cache_dir=None)
    model = runner.load_model(run)
    model.save(folder / "model")
    model.predict(signals(seed=1)).to_csv(folder / "expected.csv", index=False)
    (folder / "fingerprint.txt").write_text(f"{signals().fingerprint}\n")
