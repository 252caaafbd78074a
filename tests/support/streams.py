"""Small fitted models, and the comparison of a stream with `predict`."""

from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.recording import Recording
from runner.running.refit import refit_on_samples
from tests.support.objects import prepared

RATE = 10
CHANNELS = ("acc_x", "acc_y", "acc_z")
PLAIN = ("windowing.size=12", "windowing.stride=5", "windowing.max_gap=3", "features=base")
PLAIN += ("normalization=feature", "model=lda")


def signal(length, seed):
    """Values and labels. The classes overlap, so that context and smoothing change the answers."""
    random = np.random.default_rng(seed)
    codes = random.permutation(np.arange(length // 40 + 3) % 3).repeat(40)[:length]
    values = random.normal(size=(length, 3)) * (1 + 0.2 * codes[:, None]) + 0.25 * np.eye(3)[codes]
    return values, np.array(["lie", "sit", "walk"])[codes]


def people(length=480):
    signals = (signal(length, seed) for seed in range(3))
    recordings = (
        Recording(f"p{n}", f"p{n}", values, RATE, CHANNELS, pd.Categorical(labels))
        for n, (values, labels) in enumerate(signals)
    )
    return Dataset("people", tuple(recordings))


def fitted(*overrides, **settings):
    plan, experiment = prepared(*overrides, **{"dataset": people()} | settings)
    return refit_on_samples(plan, experiment, "accuracy")[0]


@cache
def plain(*overrides):
    """A linear model on short windows, with these changes."""
    changed = {override.partition("=")[0] for override in overrides}
    return fitted(*(one for one in PLAIN if one.partition("=")[0] not in changed), *overrides)


def frame_of(length=150, seed=9, **columns):
    values, labels = signal(length, seed)
    return pd.DataFrame(values, columns=CHANNELS).assign(label=labels, **columns)


def streamed(stream, data, cuts):
    edges = [0, *sorted(min(cut, len(data)) for cut in cuts), len(data)]
    pieces = [stream.push(data[start:stop]) for start, stop in pairwise(edges)]
    return pd.concat([*pieces, stream.close()])


def assert_streams_as_predicted(model, data, cuts, **reading):
    expected = model.predict(data, **reading)
    found = streamed(model.stream(**reading), data, cuts)
    pd.testing.assert_frame_equal(found, expected, rtol=0, atol=1e-5)
    return found
