"""Validation within subjects: by session, and by a publisher's split."""

import numpy as np
import pandas as pd
import pytest

import runner
from runner.core.errors import DataError, LeakageError
from runner.datasets.table import dataset_from_frame
from runner.evaluation.folds import make_folds
from runner.evaluation.splits import LeaveSessionOut
from runner.signal.windowing import Sliding
from tests.support.cohorts import SMALL, cohort

UNSEEN = "does not measure how well"


def trials():
    """Two subjects with three sessions of two trials. The value of `eda` tells the session."""
    rows = [
        (subject, session, trial, time, "AB"[trial - 1], 10 * number + session)
        for number, subject in enumerate("ab")
        for session in (1, 2, 3)
        for trial in (1, 2)
        for time in range(20)
    ]
    return pd.DataFrame(rows, columns=["subject", "session", "trial", "time", "label", "eda"])


def sessions_by_fold(dataset, validation):
    samples, _ = Sliding(size=5, stride=5).cut(dataset.recordings)
    folds, notes = make_folds(validation, samples, samples.is_labelled)
    told = samples.windows()[:, 0, 0]
    return [(set(told[fold.train]), set(told[fold.test])) for fold in folds], notes


@pytest.mark.parametrize("columns", [["session", "trial"], ["trial", "session"]])
def test_all_trials_of_a_session_are_held_out_together(columns):
    dataset = dataset_from_frame(trials(), columns={"recording": columns})
    assert len(dataset.recordings) == 12 and dataset.recordings[1].name == "a_1+2"
    expected = [(own - {one}, {one}) for own in ({1, 2, 3}, {11, 12, 13}) for one in sorted(own)]
    assert sessions_by_fold(dataset, LeaveSessionOut())[0] == expected
    everyone = sessions_by_fold(dataset, LeaveSessionOut(train_on="everyone"))[0]
    assert everyone[0] == ({2, 3, 11, 12, 13}, {1})


def test_a_session_that_a_long_gap_divides_stays_one_session():
    table = trials().assign(time=lambda t: t["time"] + 100_000 * t["trial"]).drop(columns="trial")
    dataset = dataset_from_frame(table)
    assert len(dataset.recordings) == 12
    assert all(not train & test for train, test in sessions_by_fold(dataset, LeaveSessionOut())[0])


def test_a_subject_with_one_session_is_counted_and_data_without_sessions_is_refused():
    table, columns = trials(), {"recording": ["session", "trial"]}
    dataset = dataset_from_frame(table[table["eda"] <= 11], columns=columns)
    folds, notes = sessions_by_fold(dataset, LeaveSessionOut(train_on="everyone"))
    assert len(folds) == 3 and "8 samples are not tested" in notes[0]
    with pytest.raises(DataError, match="two sessions"):
        one = dataset_from_frame(table.query("session == 1"), columns=columns)
        sessions_by_fold(one, LeaveSessionOut())


def test_both_schemes_say_that_they_do_not_measure_unseen_subjects(workspace):
    visits = [
        cohort(seed, 2).assign(session=seed, split=p) for seed, p in enumerate(["train", "test"])
    ]
    table = pd.concat(visits).assign(subject=lambda t: "s" + t["subject"].str[-1])
    for validation, n_folds in (("leave_session_out", 4), ("predefined", 1)):
        done = runner.run(SMALL, dataset=table, validation=validation)
        assert UNSEEN in done.record.score_notes[0] and "trained on" in done.record.question
        assert done.metrics["n_folds"] == n_folds
    assert set(done.predictions["recording"]) == {"s0_1", "s1_1"}


def test_a_split_that_shares_only_some_subjects_must_be_declared(workspace):
    table = cohort(0, 3)
    is_tested = (table["subject"] == "s0_2") | (
        (table["subject"] == "s0_1") & (table["time"] > 120)
    )
    table["split"] = np.where(is_tested, "test", "train")
    with pytest.raises(LeakageError, match=r"validation\.within_subject=true"):
        runner.run(SMALL, dataset=table, validation="predefined")
    done = runner.run(
        SMALL, "validation=predefined", "validation.within_subject=true", dataset=table
    )
    assert UNSEEN in done.record.score_notes[0]
