"""Every way of giving label sets leads to the same truth."""

import numpy as np
import pandas as pd
import pytest
import wfdb

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError
from runner.datasets.extrasensory import ExtraSensory
from runner.datasets.folder import Folder
from runner.datasets.ludb import Ludb
from runner.datasets.table import Table, dataset_from_frame
from runner.experiment.targets.label_checks import joined_labels_advice, require_unjoined_labels
from runner.experiment.targets.label_set import LabelSet

NAN = np.nan
SIGNAL = pd.DataFrame({"subject": "s", "time": range(5), "hr": [60.0, 61, 62, 63, 64]})
COLUMNS = {"af": [1, 1, 0, 0, NAN], "pvc": [0, 1, 1, 0, NAN]}
EXPECTED = {"af": "1100?", "pvc": "0110?"}


def states(dataset, **settings):
    """For each label, a letter for each sample, or for each recording that has one set."""
    dataset = LabelSet(**settings).prepared(dataset)
    assert LabelSet(**settings).prepared(dataset) is dataset
    return {
        label: "".join(
            "?" if np.isnan(state) else str(int(state))
            for recording in dataset.recordings
            for state in np.atleast_1d(recording.truth[f"label:{label}"])
        )
        for label in dataset.classes
    }


def read(frame, **settings):
    return dataset_from_frame(frame, label_sets=True, **settings)


def three_files(folder, **labels):
    for name in "abc":
        SIGNAL.drop(columns="subject").to_csv(folder / f"{name}.csv", index=False)
    pd.DataFrame(labels).to_csv(folder / "labels.csv", index=False)
    return str(folder)


@pytest.mark.parametrize(
    "cells",
    [
        ["af", "af,pvc", "pvc", "none", None],
        ["af", "PVC; af", "pvc", "[]", None],
        ["af", "af|pvc", "pvc|", "None", "NA"],
        [["af"], ["af", "pvc"], ["pvc"], [], None],
        ["['af']", "['af' 'pvc']", "[pvc]", "[]", ""],
    ],
)
def test_cells_with_separators(cells):
    assert states(read(SIGNAL.assign(label=cells))) == EXPECTED


@pytest.mark.parametrize("ending", ["csv", "parquet"])
@pytest.mark.parametrize(("prefix", "named"), [("", ("af", "pvc")), ("dx_", "dx_*"), ("", (4, 5))])
def test_columns_of_zeros_and_ones_are_labels_and_no_signals(tmp_path, ending, prefix, named):
    frame = SIGNAL.join(pd.DataFrame(COLUMNS).add_prefix(prefix)).assign(eda=2.5)
    getattr(frame, f"to_{ending}")(path := tmp_path / f"study.{ending}", index=False)
    dataset = Table(path=str(path), columns={"label": named}, label_sets=True).load()
    assert states(dataset) == EXPECTED
    assert not {"af", "pvc", "dx_af", "dx_pvc"} & set(dataset.recordings[0].channels)


def test_unknown_is_not_absent_even_when_labels_are_merged():
    frame = SIGNAL.assign(af=[1, 0, -1, 0, NAN], afl=["?", "?", "no", "no", "yes"])
    dataset = read(frame, columns={"label": ["af", "afl"]}, missing_labels=[-1])
    assert states(dataset, unlabelled="absent") == {"af": "10?0?", "afl": "??001"}
    assert states(dataset, merge={"either": ("af", "afl")}) == {"either": "1??01"}
    assert states(dataset, labels=("AFL",)) == {"afl": "??001"}


def test_overlapping_intervals():
    spans = pd.DataFrame({"start": [0, 1, 3], "end": [2, 3, 4], "label": ["af", "pvc", "none"]})
    assert states(read(SIGNAL, labels=spans)) == EXPECTED
    assert states(read(SIGNAL, labels=spans[:2])) == {"af": "110??", "pvc": "011??"}
    filled = states(read(SIGNAL, labels=spans[:2]), unlabelled="absent")
    assert filled == {"af": "11000", "pvc": "01100"}


def test_several_rows_for_a_file(tmp_path):
    path = three_files(tmp_path, file=list("aab"), label=["af", "pvc", "pvc"])
    assert states(Folder(path=path, label_sets=True).load()) == {"af": "10?", "pvc": "11?"}
    with pytest.raises(DataError, match="target=label_set"):
        Folder(path=path).load()
    three_files(tmp_path, file=list("aa"), label=["af", "pvc"], present=[1, 0])
    with pytest.raises(DataError, match="column 'present' seems to say"):
        Folder(path=path, label_sets=True).load()


@pytest.mark.parametrize("group", [None, "columns", "label_columns"])
def test_columns_in_a_labels_table(tmp_path, group):
    path = three_files(tmp_path, file=list("abc"), sex=[0, 1, 1], af=[1, 0, NAN], pvc=[1, 1, 0])
    settings = {group: {"label": ("af", "pvc")}} if group else {}
    assert states(Folder(path=path, label_sets=True, **settings).load()) == {
        "af": "10?",
        "pvc": "110",
    }


def write_ecgs(folder, *comments):
    for number, lines in enumerate(comments, start=1):
        signal = np.random.default_rng(number).normal(size=(500, 1))
        settings = {"fmt": ["16"], "comments": lines, "write_dir": str(folder)}
        wfdb.wrsamp(str(number), 250, ["mV"], ["ii"], signal, **settings)


def test_the_diagnoses_in_wfdb_headers(tmp_path):
    write_ecgs(tmp_path, ["Age: 61", "Dx: 164889003,59118001"], ["Dx: 59118001"], ["Dx: Unknown"])
    dataset = Folder(path=str(tmp_path), label_sets=True).load()
    assert states(dataset) == {"59118001": "11?", "164889003": "10?"}
    assert dataset.attributes["1"] == {"age": 61}
    assert not Folder(path=str(tmp_path)).load().classes
    (tmp_path / "labels.csv").write_text("file,label\n1,af\n")
    assert states(Folder(path=str(tmp_path), label_sets=True).load()) == {"af": "1??"}


def test_ludbs_diagnoses_keep_their_commas(tmp_path):
    first = ["<age>: >89", "<diagnoses>:", "Rhythm: Sinus rhythm.", "Extrasystole, type: single. "]
    write_ecgs(tmp_path, first, ["<diagnoses>:", "Rhythm: Sinus rhythm.", "<sex>: F"])
    expected = {"Extrasystole, type: single": "10", "Rhythm: Sinus rhythm": "11"}
    assert states(Ludb(path=str(tmp_path), label_sets=True).load()) == expected


def test_extrasensorys_own_labels(tmp_path):
    table = pd.DataFrame(COLUMNS).add_prefix("label:").assign(label_source=2, **{"raw_acc:x": 1.0})
    table.assign(timestamp=1e9 + 60 * np.arange(5)).to_csv(tmp_path / "u.features_labels.csv")
    loader = ExtraSensory(path=str(tmp_path), classes={}, sensors=("raw_acc",), label_sets=True)
    assert states(loader.load()) == EXPECTED


@pytest.mark.parametrize(
    ("y", "names"),
    [
        (pd.DataFrame(COLUMNS), None),
        (pd.DataFrame(COLUMNS).to_numpy(), ["af", "pvc"]),
        ([{"af"}, {"af", "pvc"}, {"pvc"}, set(), None], None),
    ],
)
@pytest.mark.parametrize("shape", [(5,), (5, 30, 1)])
def test_arrays(y, names, shape):
    assert states(Dataset.from_arrays(np.ones(shape), y, rate=1, label_names=names)) == EXPECTED


@pytest.mark.parametrize(
    ("frame", "label", "settings", "message"),
    [
        (
            {"af": [0, 1, 2, 0, 0], "pvc": 0},
            ["af", "pvc"],
            {},
            "row 3, column 'af': '2' is neither",
        ),
        (COLUMNS, ["af", "pvd"], {}, "no column 'pvd'"),
        (COLUMNS, "af", {}, "only 0 and 1"),
        (COLUMNS, ["af", "pvc"], {"labels": ("pcv",)}, "target.labels lists 'pcv'"),
        ({"dx": "{'af': 0.0}"}, "dx", {}, "gives a value for each name"),
    ],
)
def test_mistakes_are_refused(frame, label, settings, message):
    with pytest.raises((ConfigError, DataError), match=message):
        states(read(SIGNAL.assign(**frame), columns={"label": label}), **settings)


def test_classes_that_are_lists_of_labels_point_to_the_target():
    def diagnosed(*labels):
        return Dataset.from_arrays(np.ones((len(labels), 9, 1)), labels, range(len(labels)), rate=1)

    for refused in (diagnosed("af,pvc", "af,lbbb", "sr"), diagnosed({"af"}, {"af", "pvc"})):
        with pytest.raises(DataError, match="target=label_set"):
            require_unjoined_labels(refused)
    with pytest.raises(ConfigError, match="target=label_set"):
        dataset_from_frame(SIGNAL.assign(**COLUMNS), columns={"label": ["af", "pvc"]})
    require_unjoined_labels(common := diagnosed(*["af", "af,pvc"] * 2))
    assert "target=label_set" in joined_labels_advice(common.classes)
    assert joined_labels_advice(["walk, fast", "walk, slow", "sit"]) is None
