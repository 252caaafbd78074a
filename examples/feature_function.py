"""A function that describes one window."""

import made_up
import numpy as np

import runner


def level_and_jerk(window, rate):  # (samples, channels)
    return {"level": window.mean(axis=0), "jerk": np.abs(np.diff(window, axis=0)).mean() * rate}


run = runner.run(dataset=made_up.table(), features=level_and_jerk, model="lda")
print(run)
