from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

from runner.cardiology.heart_states import DIASTOLE, states_at
from runner.models.heart_sound import sites
from runner.models.heart_sound.diastolic import DiastolicCheck
from runner.models.heart_sound.phase_classifier import PhaseClassifier
from runner.signal.filters import band_pass
from tests.support.heart_sounds import samples_of, simulated


def fitted(recordings, **settings):
    model = PhaseClassifier(LogisticRegression(), ("murmur",), **settings)
    return model.fit(samples_of(recordings))


def with_rumble(recording):
    """Made without the product's own generator."""
    seconds = np.arange(len(recording)) / recording.rate
    late = [states_at(recording.marks, seconds - lag) == DIASTOLE for lag in (0, 0.06)]
    noise = band_pass(np.random.default_rng(0).normal(size=len(seconds)), recording.rate, 50, 140)
    rumble = 0.08 * recording.signal.max() * np.all(late, axis=0) * noise / noise.std()
    return replace(recording, name=f"{recording.name}r", signal=recording.signal[:, 0] + rumble)


def test_sites_share_their_geometric_mean_however_many_there_are():
    proba = np.array([[0.9, 0.1], [0.5, 0.5], [1.0, 0.0]])
    joined = sites.joined(proba, np.array([0, 0, 1]))
    np.testing.assert_allclose(joined, [[0.75, 0.25], [0.75, 0.25], [1, 0]])
    thrice = sites.joined(np.tile(proba[:2], (3, 1)), np.zeros(6, int))
    np.testing.assert_allclose(thrice, [[0.75, 0.25]] * 6)


def test_another_day_or_source_is_another_visit():
    first = simulated(1, duration_s=1)[0]
    changes = [{}, {}, {"source": "x"}, {"day": "2"}, {"start": pd.Timestamp("2020-01-01")}]
    own = [replace(first, name=str(i), **change) for i, change in enumerate(changes)]
    assert sites.visits(samples_of(own)).tolist() == [0, 0, 1, 2, 3]


def test_sites_are_joined_only_where_they_share_their_label():
    training, (normal, _, severe) = simulated(9, recordings_per_subject=2), simulated(3, seed=1)
    test = samples_of([normal, replace(severe, subject=normal.subject)])
    table = fitted(training, sites_together=True).predict_table(test)
    assert table["alone"].tolist() == ["normal", "severe"] and table["predicted"].nunique() == 1
    mixed = fitted([replace(r, subject=r.name[-1]) for r in training], sites_together=True)
    assert mixed.predict(test).tolist() == ["normal", "severe"]
    assert "judged on its own" in mixed.caveats()[0]


@pytest.mark.parametrize("marked", [True, False])
def test_a_diastolic_murmur_is_not_normal_though_training_had_none(marked):
    training = [r if marked else replace(r, marks=None) for r in simulated(15)]
    healthy = simulated(12, seed=1)[::3]
    test = samples_of([*healthy, *map(with_rumble, healthy)]).blind()
    table = fitted(training, diastolic=DiastolicCheck()).predict_table(test)
    assert (table["predicted"] == "normal").tolist() == [True] * 4 + [False] * 4
    assert table["diastolic_db"][:4].max() < 4 and table["diastolic_db"][4:].median() > 8


def test_a_murmur_overrules_only_a_class_that_is_named_normal():
    proba, heard = np.array([[0.1, 0.9, 0.0]] * 3), np.array([16, 3, np.nan])
    ruled = DiastolicCheck().overrule(proba, np.array(["mild", "Normal", "severe"]), heard)
    np.testing.assert_allclose(ruled, [[11 / 12, 1 / 12, 0], *proba[1:]], atol=1e-9)
    assert DiastolicCheck().overrule(proba, np.array(["a", "b", "c"]), heard) is proba
