"""Error rates of `Comparison`, by simulation, where each person has one class."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import balanced_accuracy_score

from runner.evaluation import paired
from runner.experiment.tasks.choice import path_of
from runner.experiment.tasks.classes import RecordingTask
from runner.results.comparison import Comparison
from runner.storage.run_folder import Record, Run

TASK = RecordingTask()


def run_of(truth, right):
    """Two classes, and a recording per person."""
    predicted = np.where(right, truth, 1 - truth)
    record = Record("r", "", "finished", task=path_of(TASK), objective="balanced_accuracy")
    run = Run(Path(), record)
    run.predictions = pd.DataFrame(
        {
            "subject": [f"s{number}" for number in range(len(truth))],
            "truth": np.array(["a", "b"])[truth],
            "predicted": np.array(["a", "b"])[predicted],
            "p_a": 1.0 - predicted,
            "p_b": 1.0 * predicted,
        }
    )
    pooled = np.mean([right[truth == code].mean() for code in (0, 1)])
    run.metrics = {"balanced_accuracy": pooled, "n_samples": len(truth), "n_subjects": len(truth)}
    run.tables = {"per_subject": pd.DataFrame(columns=["subject", "n", "balanced_accuracy"])}
    return run


def rivals(rng, mix, gains):
    """Methods that mostly agree, as the seeds of one model do."""
    truth = np.repeat([0, 1], mix)
    ease = rng.normal(0.8, 1, len(truth))
    return {
        f"m{number}": run_of(truth, ease + gain + rng.normal(0, 0.4, len(truth)) > 0)
        for number, gain in enumerate(gains)
    }


@pytest.mark.parametrize("mix", [(50, 50), (90, 10), (17, 3), (240, 60)], ids=str)
def test_equal_methods_seldom_differ_and_mostly_tie(mix, monkeypatch):
    monkeypatch.setattr(paired, "_DRAWS", 2**10)
    rng = np.random.default_rng(0)
    comparisons = [Comparison(rivals(rng, mix, [0, 0])) for _ in range(120)]
    assert np.mean([c.pairs()["p"].item() <= 0.05 for c in comparisons]) <= 0.075
    kept = [c.ranking.set_index("run")["tied_with_best"]["m0"] for c in comparisons]
    assert np.mean(kept) >= 0.925


def test_a_real_gain_is_still_found_whichever_test_is_asked_for():
    comparison = Comparison(rivals(np.random.default_rng(1), (80, 40), [0, 1]))
    assert comparison.valid_test("wilcoxon") == "permutation"
    assert comparison.pairs("wilcoxon")["p"].item() < 0.01
    assert comparison.ranking["tied_with_best"].tolist() == [True, False]


def test_the_p_value_is_scipys_permutation_test_of_the_pooled_score():
    truth = np.repeat([0, 1], [5, 3])
    right = np.array([[1, 1, 1, 1, 0, 1, 1, 1], [0, 1, 0, 1, 1, 0, 0, 1]], bool)

    def gap(first, second):
        one, other = (np.where(own, truth, 1 - truth) for own in (first, second))
        return balanced_accuracy_score(truth, one) - balanced_accuracy_score(truth, other)

    expected = stats.permutation_test(right * 1, gap, permutation_type="samples").pvalue
    comparison = Comparison({"a": run_of(truth, right[0]), "b": run_of(truth, right[1])})
    assert comparison.pairs()["p"].item() == pytest.approx(expected)


def test_the_winner_among_equals_is_corrected_to_their_true_score():
    rng, truth, rows = np.random.default_rng(2), np.repeat([0, 1], 20), []
    for _ in range(40):
        runs = {str(number): run_of(truth, rng.random(40) < 0.7) for number in range(10)}
        rows.append(Comparison(runs).winner())
    means = pd.concat(rows)[["score", "corrected"]].mean()
    assert means["score"] > 0.79 and means["corrected"] == pytest.approx(0.7, abs=0.025)


def test_a_clear_winner_keeps_its_score():
    winner = Comparison(rivals(np.random.default_rng(3), (50, 50), [-1, 1, -1])).winner().iloc[0]
    assert winner["winner"] == "m1"
    assert winner["corrected"] == pytest.approx(winner["score"], abs=0.005)


def test_a_subject_who_lacks_a_class_does_not_reward_a_detector_that_never_fires():
    truth = np.r_[np.tile([0, 0, 0, 1], 5), [0] * 4]
    runs = {"silent": run_of(truth, truth == 0), "fair": run_of(truth, np.arange(24) % 4 != 0)}
    for run in runs.values():
        run.predictions["subject"] = np.repeat(list("abcdef"), 4)
    means = Comparison(runs).ranking.set_index("run")["mean_over_subjects"]
    assert means["silent"] == pytest.approx(0.5)
    assert means["fair"] == pytest.approx(runs["fair"].metrics["balanced_accuracy"])
