import numpy as np
import pytest
from scipy.ndimage import correlate1d

from runner.models.networks.deep_conv_lstm import DeepConvLstm
from runner.models.networks.schedule import Schedule
from runner.models.peers.minirocket import PEAKS, MiniRocket
from runner.models.peers.quant import Quant
from runner.signal.windowing import Sliding
from tests.support.builders import recording


def rhythms(seed):
    """Classes with one level and spread, told apart by the frequency in the second channel."""
    rng, is_fast = np.random.default_rng(seed), np.tile(np.repeat([0, 1], 320), 3)
    people = []
    for name in "abc":
        wave = np.sin(np.cumsum(0.3 + 0.6 * is_fast))
        values = rng.normal(0, 0.3, (len(wave), 2)) + np.outer(wave, [0, 1])
        people.append(recording(values, np.array(["slow", "fast"])[is_fast], name))
    return Sliding(size=32, stride=32).cut(people)[0]


@pytest.mark.parametrize(
    "model",
    [
        MiniRocket(n_features=840, alpha=10),
        Quant(n_estimators=20),
        DeepConvLstm(
            filters=8,
            hidden=16,
            lstm_layers=1,
            most_steps=8,
            schedule=Schedule(batch_size=16, learning_rate=0.003, max_epochs=15),
        ),
    ],
    ids=lambda model: type(model).__name__,
)
def test_a_peer_learns_a_rhythm(model):
    test = rhythms(1)
    assert np.mean(model.fit(rhythms(0)).predict(test.blind()) == test.labels) > 0.95


def test_minirockets_features_are_those_of_scipys_convolution():
    windows = np.random.default_rng(0).normal(size=(4, 3, 40)).astype(np.float32)
    model = MiniRocket(n_features=84 * 7)
    model.prepare(windows)
    other, thresholds, expected = windows[:1] + 0.1, iter(model.thresholds_), []
    for number, kernel in np.ndindex(model.channels_.shape[:2]):
        dilation = model.dilations_[number]
        weights = np.zeros(8 * dilation + 1)
        weights[::dilation] = -1 + 3 * np.isin(range(9), PEAKS[kernel])
        summed = (other[0] * 1.1)[model.channels_[number, kernel]].sum(axis=0)
        output = correlate1d(summed.astype(float), weights, mode="constant")
        output = output[4 * dilation : -4 * dilation] if (number + kernel) % 2 else output
        expected += [np.mean(output > next(thresholds)) for _ in range(model.counts_[number])]
    assert len(expected) == 84 * 7 and model.dilations_.max() == 4
    np.testing.assert_allclose(model.transform_windows(other * 1.1)[0], expected, atol=1e-6)


def test_quants_first_features_are_numpys_quantiles_of_the_whole_and_its_halves():
    window = np.random.default_rng(0).normal(size=32)
    expected = []
    for part in (window, window[:16], window[16:], window[8:24]):
        quantiles = np.quantile(part, np.linspace(0, 1, len(part) // 4))
        quantiles[1::2] -= part.mean()
        expected += list(quantiles)
    found = Quant().transform_windows(window[None, None])[0]
    np.testing.assert_allclose(found[: len(expected)], expected, atol=1e-6)
