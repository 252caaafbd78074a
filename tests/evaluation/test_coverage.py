import numpy as np
import pandas as pd

from runner.evaluation.coverage import kept_scores, score_by_coverage
from runner.experiment.tasks.classes import RecordingTask

TABLE = pd.DataFrame(
    {
        "subject": list("pqrs"),
        "truth": list("aabb"),
        "predicted": list("abbb"),
        "p_a": [0.9, 0.4, 0.2, 0.3],
        "p_b": [0.1, 0.6, 0.8, 0.7],
        "flag": ["", "poor_sound", None, ""],
    }
)


def test_the_headline_counts_flagged_recordings_and_the_unflagged_score_stands_beside_it():
    scores = RecordingTask().score(TABLE)
    assert (scores["uar"], scores["coverage"], scores["unflagged_uar"]) == (0.75, 0.75, 1)


def test_the_least_trusted_go_first_and_ties_stay_together():
    curve = score_by_coverage(TABLE, {"x": np.array([3, 1, 2, 2])}, ["a", "b"])
    assert curve[["coverage", "uar"]].to_numpy().tolist() == [[1, 0.75], [0.75, 1]]


def test_a_score_without_one_of_the_classes_is_not_given():
    assert np.isnan(kept_scores(TABLE, np.array([False, False, True, True]), ["a", "b"])["uar"])
