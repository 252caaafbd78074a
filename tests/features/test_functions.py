import functools

import numpy as np
import pytest
from sklearn.decomposition import PCA

from runner import ConfigError, Dataset
from tests.support.objects import prepared, windows

VALUES = windows()[0]


def features(function, *overrides, **settings):
    samples = prepared(*overrides, features=function, **settings)[1].samples
    return samples.features, samples.feature_names


@pytest.mark.parametrize(
    "function",
    [
        lambda w: w.mean(axis=0),
        lambda X: X.mean(axis=1),
        lambda x: np.einsum("wsc->wc", x) / 12,
        lambda x: x.mean(axis=-2),
        lambda windows: {"mean": windows.mean(axis=1)},
        lambda w: [w[:, 0].mean(), w[:, 1:].mean(axis=0)],
        lambda w: {f"m{i}": channel.mean() for i, channel in enumerate(w.T)},
        functools.partial(np.mean, axis=0),
    ],
)
def test_a_function_may_take_one_window_or_many(function):
    assert features(function)[0] == pytest.approx(VALUES.mean(axis=1))


def test_it_is_given_its_settings_and_the_rate_and_joins_other_sets():
    def peak(window, rate, power=1):
        return {"peak": window.max() ** power * rate}

    values, names = features([peak, "raw"], "features.peak.power=2")
    assert names[:2] == ("peak", "ch0_0")
    assert values[:, 0] == pytest.approx(4 * VALUES.max(axis=(1, 2)) ** 2)


def test_a_function_in_yaml_is_applied_and_not_called_for_a_part():
    samples = prepared("features._target_=numpy.ptp", "features.axis=0")[1].samples
    assert samples.features == pytest.approx(np.ptp(VALUES, axis=1))


def test_whole_recordings_may_differ_in_length():
    signals = [np.random.default_rng(n).normal(size=n) for n in (20, 30, 25, 20)]
    data = Dataset.from_arrays(signals, list("xyxy"), list("aabb"), rate=1)
    assert features(lambda w: len(w), "windowing=none", dataset=data)[0].ravel().tolist() == [
        *(20, 30, 25, 20)
    ]


def test_a_window_with_a_gap_that_the_function_refuses_is_imputed():
    values, labels, subjects = windows()
    values[3, :, 1] = np.nan
    data = Dataset.from_arrays(values, labels, subjects, rate=4)
    found = features(lambda window: np.asarray_chkfinite(window).sum(), dataset=data)[0]
    assert np.flatnonzero(np.isnan(found)).tolist() == [3]


@pytest.mark.parametrize(
    ("function", "advice"),
    [
        (lambda windows: windows.mean(axis=1) - windows.mean(), "leak between people"),
        (lambda window: window[99], r"\(12, 3\): IndexError"),
        (lambda window: window[window > 1], "the same features for all"),
        (lambda w: np.linalg.norm(w, axis=1), "with different results"),
        (lambda window: np.nan, "no finite value"),
        (lambda window: None, "gives None"),
        (lambda window: np.fft.rfft(window), "complex"),
        (PCA(), "belongs inside the folds"),
    ],
)
def test_a_function_that_would_mislead_is_refused(function, advice):
    with pytest.raises(ConfigError, match=advice):
        features(function)


def test_a_function_is_a_preprocessing_step_that_may_read_ahead():
    plan, experiment = prepared(preprocessing=lambda signal, rate: signal * rate)
    assert experiment.samples.windows() == pytest.approx(4 * VALUES)
    assert "reads ahead" in plan.pipeline.caveats()[0]
    with pytest.raises(ConfigError, match="turns shape"):
        prepared(preprocessing=lambda signal: signal[::2])
    with pytest.raises(ConfigError, match="empty or flat"):
        prepared(preprocessing=lambda signal: signal - signal)
