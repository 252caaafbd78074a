"""Recognizing the recordings that a model was trained on."""

import numpy as np
import pytest

from runner.evaluation.signatures import recognized, signatures_of
from tests.support.builders import recording

SIGNALS = {
    "noise": lambda rng: rng.normal(size=3000),
    "heart rate": lambda rng: np.round(70 + np.cumsum(rng.normal(0, 0.7, 3000))),
    "coarse": lambda rng: rng.integers(0, 3, 3000),
}


def people(make, seed, count=30):
    rng = np.random.default_rng(seed)
    return [recording(make(rng), subject=f"s{seed}_{n}") for n in range(count)]


@pytest.mark.parametrize("kind", SIGNALS)
def test_a_trimmed_and_rescaled_copy_is_found_and_other_recordings_are_not(kind):
    training = people(SIGNALS[kind], 0)
    copies = [recording(-9.81 * r.signal[700:1900, 0] + 3, subject=r.name) for r in training[:5]]
    found = recognized([*copies, *people(SIGNALS[kind], 1)], [signatures_of(training)])
    assert found == [copy.name for copy in copies]


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: np.sin(np.arange(3000) / 3.7 + rng.uniform(0, 6)),
        lambda rng: np.sin(np.arange(3000) / 3.7) + rng.normal(0, 0.01, 3000),
        lambda rng: np.arange(3000) % 7,
        lambda rng: np.full(50, np.nan),
    ],
)
def test_regular_signals_are_not_taken_for_copies(make):
    # Each has a noisy start, so that it is not equal to another as a whole.
    def with_start(rng):
        return np.r_[rng.normal(size=5), make(rng)]

    assert not recognized(people(with_start, 1), [signatures_of(people(with_start, 0))])


def test_a_short_window_is_found_whole():
    training, new = (people(lambda rng: rng.normal(size=30), seed) for seed in (0, 1))
    assert recognized([*new, training[3]], [signatures_of(training)]) == [training[3].name]


def test_the_hash_that_saved_models_hold_never_changes():
    values = np.arange(60) ** 3 % 97
    assert signatures_of([recording(values)]).startswith("pr2oX4c1pwiExiz+6qtdFhBx6Ec0VFdEYov9")
