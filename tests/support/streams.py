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


def with_gaps(frame, random):
    """Gaps of all channels and of single ones, about as long as `max_gap`, and at either end."""
    frame = frame.copy()
    for start in [*random.integers(0, len(frame), 5), *random.choice([0, len(frame) - 2], 1)]:
        columns = list(CHANNELS) if random.random() < 0.6 else random.choice(CHANNELS, 1)
        frame.loc[start : start + random.choice([0, 1, 2, 3, 4, 15]), columns] = np.nan
    unlabelled = random.integers(len(frame))
    frame.loc[unlabelled : unlabelled + 20, "label"] = None
    return frame


def as_input(kind, frame, random):
    """The frame in one of the forms that a device may send, and the settings to read it with."""
    if kind == "array":
        return frame[list(CHANNELS)].to_numpy(), {"rate": RATE}
    if kind == "untimed":
        return frame, {"rate": RATE}
    if kind == "other rate":
        return frame[list(CHANNELS)].to_numpy(), {"rate": random.choice([4, 7.5, 13, 25])}
    steps, reading = np.arange(len(frame), dtype=float), {}
    if kind == "uneven":
        steps = (steps + random.uniform(-0.45, 0.45, len(steps))) * random.choice([0.4, 1, 1, 2.3])
        steps[random.integers(1, len(steps), 3)] = np.nan  # these repeat the time before them
        steps, reading = pd.Series(steps).ffill().to_numpy(), {"causal": True}
    elif random.random() < 0.5:
        steps += random.uniform(-0.12, 0.12, len(steps))
    seconds = (5 + steps / RATE).round(4)
    dates = pd.Timestamp("2024-03-13 23:59:50") + pd.to_timedelta(seconds, "s")
    frame = frame.assign(time=seconds if random.random() < 0.5 else dates)
    is_lost = frame[list(CHANNELS)].isna().all(axis=1) & (frame.index > 20)
    return frame[~is_lost], reading


def some_cuts(random, length):
    """With empty pushes, and a run of pushes of one row."""
    cuts, single = random.integers(0, length, 4).tolist(), random.choice([0, length // 3, length])
    return [*cuts, cuts[0], *range(max(single - 7, 0), single + 7)]


def assert_streams_any_input(model, kind, seed, frame=None):
    random = np.random.default_rng(seed)
    frame = frame_of(seed=seed + 9) if frame is None else frame
    data, reading = as_input(kind, with_gaps(frame, random), random)
    return assert_streams_as_predicted(model, data, some_cuts(random, len(data)), **reading)
