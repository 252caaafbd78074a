import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as reference
from wardmetrics.core_methods import eval_segments

from runner.evaluation.baselines import majority_class, position_only
from runner.evaluation.segment_errors import segment_errors, sequence_numbers
from runner.metrics import confusion
from runner.utilities.arrays import true_runs
from tests.support.builders import recording, rows_as_samples

PAIRS = st.lists(
    st.tuples(st.sampled_from("ABC"), st.sampled_from("ABCD")), min_size=1, max_size=40
)


def errors(truth, predicted, sequences=None):
    sequences = np.zeros(len(truth), int) if sequences is None else np.array(sequences)
    return segment_errors(np.array(list(truth)), np.array(list(predicted)), sequences)


@given(PAIRS)
def test_scores_are_scikit_learns(pairs):
    truth, predicted = map(list, zip(*pairs, strict=True))
    matrix = confusion.confusion(truth, predicted, list("EDCBA"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        expected = [
            reference.accuracy_score(truth, predicted),
            reference.balanced_accuracy_score(truth, predicted),
            reference.f1_score(truth, predicted, average="macro"),
        ]
    assert [metric(matrix) for metric in confusion.METRICS.values()] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("truth", "predicted", "counts"),
    [
        ("AAAA", "ABBA", (2, 0, 0)),
        ("AABB", "AAAB", (0, 1, 0)),
        ("ABBA", "AAAA", (0, 0, 2)),
        ("ABCA", "AAAA", (0, 0, 2)),
        ("AABCC", "AAAAA", (0, 3, 0)),
    ],
)
def test_worked_segment_errors(truth, predicted, counts):
    assert errors(truth, predicted) == counts


@given(st.lists(st.tuples(st.sampled_from("ABC"), st.sampled_from("ABC")), max_size=30))
def test_segment_errors_agree_with_ward_metrics(pairs):
    # The package needs every class on both sides, and an end that all agree on.
    truth, predicted = (
        np.array([*"ABCZ", *side, "Z"]) for side in ([p[i] for p in pairs] for i in (0, 1))
    )
    expected = np.zeros(3)
    for name in "ABC":
        events = [list(zip(*true_runs(side == name), strict=True)) for side in (truth, predicted)]
        frames = eval_segments(*events, 0, len(truth))[2]
        expected += [frames["I"], frames["Os"] + frames["Oe"], frames["M"]]
    assert errors(truth, predicted) == tuple(expected)
    assert expected.sum() == (truth != predicted).sum()


def test_a_run_does_not_continue_over_a_gap():
    table = pd.DataFrame({"recording": list("aaaaab"), "start_s": [0, 10, 20, 500, 510, 0]})
    assert sequence_numbers(table).tolist() == [0, 0, 0, 1, 1, 2]
    assert errors("ABBA", "AAAA", [0, 0, 1, 1]) == (0, 2, 0)


def test_baselines_know_only_counts_and_position():
    train = rows_as_samples([recording(np.zeros(100), "A" * 80 + "B" * 20)])
    test = rows_as_samples([recording(np.ones(50), subject="b")])
    assert set(majority_class(train, test)) == {"A"}
    assert "".join(position_only(train, test)) == "A" * 40 + "B" * 10
