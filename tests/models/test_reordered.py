from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import zscore

from runner.features.handcrafted import Base
from runner.features.multiscale import MultiScale
from runner.features.relative import Relative
from runner.models.base import Classifier
from runner.models.reordered import Reordered
from runner.signal.reordering import reorder
from runner.signal.windowing import Sliding
from tests.support.builders import recording

SCRIPT = "".join(label * 40 for label in "RARBRCR")


@dataclass(eq=False, repr=False)
class Keeper(Classifier):
    def fit(self, samples):
        self.seen_, self.classes_ = samples, np.unique(samples.labels)
        return self


def test_cuts_within_rest_keep_each_episode_and_its_flanks_in_any_order():
    original, orders = recording(range(len(SCRIPT)), SCRIPT), set()
    rng = np.random.default_rng(0)
    for _ in range(60):
        copy = reorder(original, "rest", "R", rng)
        places = copy.signal[:, 0].astype(int).tolist()
        assert [SCRIPT[place] for place in places] == list(copy.labels)
        for start in (40, 120, 200):
            at = places.index(start - 10)
            assert places[at : at + 60] == list(range(start - 10, start + 50))
        orders.add("".join(pd.unique(copy.labels[copy.labels != "R"])))
    assert len(orders) == 6


def test_copies_hold_only_training_signal_and_keep_a_persons_weight():
    windowing = Sliding(size=10, stride=10)
    people = [recording(np.arange(280) + 1000 * i, SCRIPT, name) for i, name in enumerate("ab")]
    samples, _ = windowing.cut(people)
    train = samples.take(np.r_[np.arange(28), np.tile(np.arange(28, 36), 3)])
    fitted = Reordered(Keeper(), copies=2, windowing=windowing, features=Base()).fit(train)
    counts = pd.Series(fitted.estimator_.seen_.windows().ravel()).value_counts().to_dict()
    assert counts == dict.fromkeys(range(280), 2) | dict.fromkeys(range(1000, 1080), 6)


def test_multiscale_features_do_not_depend_on_position_or_offset():
    pattern = np.random.default_rng(0).normal(size=100)
    people = [recording(np.tile(pattern, 4)), recording(np.tile(pattern, 4) + 30, subject="b")]
    samples, _ = Sliding(size=20, stride=100).cut(people)
    features, names = MultiScale().extract(samples)
    np.testing.assert_allclose(features[[2, 5, 6]], features[[1] * 3], atol=1e-9)
    around = np.r_[pattern[70:], pattern[:50]] - np.quantile(np.tile(pattern, 4), 0.25)
    assert features[1, names.index("hr:x4:max")] == around.max()


def test_relative_features_are_each_persons_own_zscores():
    values = np.random.default_rng(1).normal(size=(2, 9)) + np.array([[0], [50]])
    samples, _ = Sliding(size=1, stride=1).cut(
        [recording(v, subject=s) for v, s in zip(values, "ab", strict=True)]
    )
    features, names = Relative(of=Base()).extract(samples)
    columns = dict(zip(names, features.T, strict=True))
    np.testing.assert_allclose(columns["0_Mean:zscore"], zscore(values, axis=1).ravel())
    assert not columns["0_Standard deviation:zscore"].any()


def test_the_estimator_meets_the_episodes_in_many_orders():
    windowing = Sliding(size=10, stride=10)
    samples, _ = windowing.cut([recording(np.arange(280), SCRIPT)])
    seen = Reordered(Keeper(), copies=40, windowing=windowing, features=Base()).fit(samples)
    labels = seen.estimator_.seen_.labels
    copies = (labels[rows] for rows in seen.estimator_.seen_.rows_by("recording").values())
    assert len({"".join(pd.unique(own[own != "R"])) for own in copies}) == 6
