"""The metrics of label sets and their thresholds, against scikit-learn."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import average_precision_score, f1_score, roc_auc_score

from runner.evaluation.bootstrap import bootstrap_interval
from runner.experiment.tasks.label_sets import LabelSetTask
from runner.models.label_sets.thresholds import best_threshold

TASK, LABELS = LabelSetTask(), np.array(["a", "b c", "rare"])


def answers(seed, n_rows=120, n_subjects=8, decimals=1, skill=0.3):
    """The table, and its truth and scores as arrays. `rare` occurs in one subject."""
    rng, subjects = np.random.default_rng(seed), np.arange(n_rows) % n_subjects
    present = np.c_[rng.random((n_rows, 2)) < 0.4, subjects == 0]
    unknown = rng.random(present.shape) < 0.2
    proba = (skill * present + 0.7 * rng.random(present.shape)).round(decimals)
    masks = {"truth": present & ~unknown, "unknown": unknown, "predicted": proba > 0.5}
    texts = {name: ["|".join(LABELS[row]) or None for row in own] for name, own in masks.items()}
    table = pd.DataFrame(proba, columns=[f"p_{name}" for name in LABELS])
    return table.assign(subject=subjects, **texts), np.where(unknown, np.nan, present), proba


def sklearn_scores(truth, proba, weights):
    scores = {}
    for column, label in enumerate(LABELS[:2]):
        known = ~np.isnan(truth[:, column])
        y, p, weight = truth[known, column], proba[known, column], {"sample_weight": weights[known]}
        scores[f"auc_{label}"] = roc_auc_score(y, p, **weight)
        scores[f"average_precision_{label}"] = average_precision_score(y, p, **weight)
        scores[f"f1_{label}"] = f1_score(y, p > 0.5, **weight)
    for kind in ("auc", "average_precision", "f1"):
        scores[f"macro_{kind}"] = np.mean([scores[f"{kind}_{label}"] for label in LABELS[:2]])
    known = ~np.isnan(truth)
    every = np.broadcast_to(weights[:, None], truth.shape)[known]
    return scores | {"micro_f1": f1_score(truth[known], proba[known] > 0.5, sample_weight=every)}


@pytest.mark.parametrize(
    ("n_rows", "decimals", "tolerance"), [(120, 1, 1e-9), (80, 6, 1e-9), (3000, 6, 2e-3)]
)
def test_scores_and_resampled_scores_equal_scikit_learns(n_rows, decimals, tolerance):
    table, truth, proba = answers(n_rows, n_rows, decimals=decimals)
    expected = sklearn_scores(truth, proba, np.ones(n_rows))
    assert TASK.score(table) == pytest.approx(expected | {"n_labels_scored": 2})
    counts = np.array([3, 0, 1, 2, 0, 1, 1, 0])
    for metric, value in sklearn_scores(truth, proba, counts[table["subject"]]).items():
        pooled, drawn = TASK.subject_tallies(table, metric).weighted(np.array([np.ones(8), counts]))
        assert pooled == pytest.approx(expected[metric])
        assert drawn == pytest.approx(value, abs=tolerance)


def test_a_rare_label_is_named():
    assert "left out of the macro averages: 'rare'." in TASK.warnings(answers(0)[0])[0]


def test_missing_five_subjects_does_not_prove_that_a_label_is_never_found():
    table = pd.DataFrame({"subject": range(100), "truth": ["a"] * 5 + [None] * 95, "p_a": 0.0})
    tables = TASK.run_tables(table.assign(predicted=None, unknown=None), None)
    assert tables["per_label"]["f1_high"][0] == pytest.approx(1 - 0.025 ** (1 / 5))


def test_the_interval_covers_chance_on_null_data():
    tables = [answers(seed, 40, 40, 6, skill=0)[0] for seed in range(40)]
    ends = [bootstrap_interval(TASK.subject_tallies(t, "macro_auc"), draws=200) for t in tables]
    assert sum(low < 0.5 < high for low, high in ends) >= 36
    assert np.mean(ends) == pytest.approx(0.5, abs=0.03)


@given(st.integers(0, 999))
def test_no_other_threshold_has_a_better_f1(seed):
    rng = np.random.default_rng(seed)
    truth = (np.arange(40) < 12).astype(float)
    scores = (0.5 * truth + 0.6 * rng.random(40)).round(1)

    def f1_above(level):
        return 2 * truth[scores > level].sum() / ((scores > level).sum() + 12)

    threshold, f1 = best_threshold(np.r_[truth, np.nan], np.r_[scores, 9], np.arange(41))
    assert f1 == pytest.approx(f1_above(threshold)) == max(map(f1_above, scores))


def test_a_label_without_evidence_is_not_predicted_everywhere():
    truth = (np.arange(20) < 2).astype(float)
    for scores, groups in ((np.full(20, 0.5), np.arange(20)), (truth, np.arange(20) // 2)):
        assert best_threshold(truth, scores, groups) == pytest.approx((0.9, np.nan), nan_ok=True)
