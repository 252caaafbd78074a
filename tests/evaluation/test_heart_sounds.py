import numpy as np
import pytest

from runner.cardiology.heart_states import state_marks
from runner.evaluation.heart_sounds import METRICS, match_sounds, sound_counts, sound_metric

TRUTH = state_marks(
    np.arange(8) % 4, [1, 1.1, 1.3, 1.4, 2, 2.1, 2.3, 2.4], [1.1, 1.3, 1.4, 2, 2.1, 2.3, 2.4, 3]
)


def found(*sounds):
    codes, centres = np.array(sounds).T
    return state_marks(codes, centres - 0.05, centres + 0.05)


def test_a_worked_example():
    # S1: one outside the marks, one 80 ms late, one 120 ms late. S2: one exact, one missed.
    table = match_sounds(TRUTH, found((0, 0.3), (0, 1.13), (2, 1.35), (0, 2.17)))
    assert table["scored"].tolist() == [False, True, True, True, True, True]
    totals = sound_counts(table[table["scored"]].assign(subject="a"))[1].sum(axis=0)
    assert {name: sound_metric(name, totals) for name in METRICS} == pytest.approx(
        {
            "f1": 4 / 7,
            "s1_f1": 1 / 2,
            "s2_f1": 2 / 3,
            "sensitivity": 1 / 2,
            "precision": 2 / 3,
            "mean_absolute_error_ms": 40,
        }
    )


def test_an_s2_in_the_place_of_an_s1_is_wrong():
    table = match_sounds(TRUTH, found((2, 1.05)))
    assert table[["truth_s", "predicted_s"]].dropna().empty
    assert table["scored"].all()


def test_without_marks_the_sounds_are_kept_and_not_scored():
    table = match_sounds(None, found((0, 1), (2, 1.3), (0, 2)))
    assert table["beat"].tolist() == [1, 1, 2]
    assert not table["scored"].any()
