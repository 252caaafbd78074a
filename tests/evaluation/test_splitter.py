import pandas as pd
import pytest
from sklearn import model_selection as selection

from runner import DataError, LeakageError
from runner.experiment.tasks.classes import WindowTask
from tests.support.objects import dataset, plan_of, prepared, windows

_, LABELS, SUBJECTS = windows(n_subjects=6)
DATA = dataset(n_subjects=6)


@pytest.mark.parametrize(
    "splitter",
    [
        selection.GroupKFold(3),
        selection.LeaveOneGroupOut(),
        selection.StratifiedGroupKFold(2, shuffle=True, random_state=5),
        selection.GroupShuffleSplit(4, test_size=0.3, random_state=1),
    ],
    ids=lambda splitter: type(splitter).__name__,
)
def test_the_folds_are_the_splitters_own(splitter):
    folds = prepared(dataset=DATA, validation=splitter)[1].folds
    expected = splitter.split(LABELS, LABELS, SUBJECTS)
    assert [(list(f.train), list(f.test)) for f in folds] == [tuple(map(list, e)) for e in expected]


@pytest.mark.parametrize("splitter", [selection.KFold(4), selection.StratifiedKFold(4)])
def test_one_that_mixes_people_is_refused(splitter):
    with pytest.raises(LeakageError, match="does not keep people apart"):
        prepared(dataset=DATA, validation=splitter)


@pytest.mark.parametrize(
    "given",
    [
        {"validation": selection.GroupKFold()},
        "validation._target_=sklearn.model_selection.GroupKFold",
    ],
)
def test_it_takes_settings_and_honours_a_seal(given):
    experiment = prepared(given, "validation.n_splits=2", "validation.sealed=0.3", dataset=DATA)[1]
    assert len(experiment.folds) == len(experiment.dataset.sealed_subjects) == 2
    with pytest.raises(DataError, match="cannot split 108 samples of 6 people"):
        prepared(given, "validation.n_splits=7", dataset=DATA)


def test_a_shuffle_follows_the_runs_seed_and_repeats_are_noted():
    splitter = selection.GroupShuffleSplit(6)
    assert plan_of(validation=splitter, seed=7).validation.splitter.random_state == 7
    assert splitter.random_state is None
    notes = " ".join(prepared(dataset=DATA, validation=splitter)[1].notes)
    assert "tested in several folds" in notes


def test_errors_in_time_are_counted_within_each_fold():
    one = pd.DataFrame(
        {"subject": "a", "recording": "a", "start_s": range(6), "truth": list("xxxyyy")}
    ).assign(predicted=list("xyxyyy"), fold=0, p_x=0.5, p_y=0.5)
    twice = pd.concat([one, one.assign(fold=1)]).sort_values("start_s", kind="stable")
    assert WindowTask().score(twice) == WindowTask().score(one)
