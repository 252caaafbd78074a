"""The features of the forest baseline, the clock, and means over wide spans."""

import numpy as np
import pandas as pd
import pytest

from runner.core.errors import DataError
from runner.core.look_ahead import Timing
from runner.features.clock import TimeOfDay, TimeOfNight
from runner.features.combined import Combined
from runner.features.context import means_over
from runner.features.plain import Plain
from runner.signal.windowing import Sliding
from tests.support.builders import recording, rows_as_samples

VALUES = np.random.default_rng(0).normal(size=400)


@pytest.mark.parametrize("causal", [False, True])
def test_plain_features_are_rolling_means_of_window_statistics(causal):
    samples = Sliding(size=10, stride=10).cut([recording(VALUES)])[0]
    values, names = Plain(causal=causal).extract(samples)
    spread = pd.Series(VALUES.reshape(-1, 10).std(axis=1))
    expected = spread.rolling(21, min_periods=1, center=not causal).mean()
    np.testing.assert_allclose(values[:, names.index("hr:spread:around21")], expected)
    assert bool(Plain(causal=causal).look_ahead(Timing.of(samples))) != causal


def test_means_over_spans_stay_within_their_sequence():
    samples = rows_as_samples([recording(VALUES[:30]), recording(VALUES[30:], subject="b")])
    own = pd.Series(VALUES).groupby(samples.subjects)
    past, around = means_over(samples.features, samples, [(20, 0), (40, 40)])
    np.testing.assert_allclose(past[:, 0], own.rolling(21, 1).mean())
    np.testing.assert_allclose(around[:, 0], own.rolling(81, 1, True).mean())


def test_the_clock_is_a_feature_that_says_so():
    night = recording(VALUES, rate=1 / 60, start=pd.Timestamp("2020-01-01 18:00", tz="Asia/Tokyo"))
    features = Combined(sets=(TimeOfDay(), TimeOfNight()))
    values, _ = features.extract(Sliding(size=10, stride=360).cut([night])[0])
    np.testing.assert_allclose(values, [[-1, 0, 0], [0, 1, 6]], atol=1e-9)
    assert ["time of day" in sentence for sentence in features.relies_on()] == [True, False]
    with pytest.raises(DataError, match="no time stamps"):
        TimeOfDay().extract(Sliding(size=10).cut([recording(VALUES)])[0])
