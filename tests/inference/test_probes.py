"""A model that would answer otherwise than when it was saved says so."""

import json
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyClassifier
from sklearn.neighbors import KNeighborsClassifier

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.recording import BEATS, INTERVALS, Recording
from runner.inference.model import Model
from runner.models.frozen.trees import Forest
from runner.storage.tables import read_table
from tests.support.commands import call
from tests.support.objects import dataset, saved, windows

pytestmark = pytest.mark.usefixtures("workspace")
VALUES = windows()[0]


def as_if_saved_with(folder, **versions):
    facts = json.loads((folder / "model.json").read_text())
    facts["versions"] |= versions
    (folder / "checksums.json").unlink(missing_ok=True)  # some tests rewrite the other files
    (folder / "model.json").write_text(json.dumps(facts))


def test_other_versions_alone_are_no_cause_for_a_warning(tmp_path, caplog):
    original = saved(tmp_path, model="rf")
    as_if_saved_with(tmp_path, **{"scikit-learn": "1.0.2"})
    assert Model.load(tmp_path).predict(VALUES).equals(original.predict(VALUES))
    assert "warning" not in caplog.text


def test_other_answers_are_flagged_with_the_versions_to_go_back_to(tmp_path, monkeypatch, capsys):
    original = saved(tmp_path / "m", model="rf")
    as_if_saved_with(tmp_path / "m", numpy="1.26.4")
    honest = Forest.predict_proba
    monkeypatch.setattr(Forest, "predict_proba", lambda *given: 0.99 * honest(*given) + 0.01 / 3)
    frame = pd.DataFrame(VALUES.reshape(-1, 3), columns=original.channels)
    frame.assign(time=frame.index / 4).to_csv("new.csv", index=False)
    status, _, err = call(capsys, "predict", "model=m", "input=new.csv", "output=p.csv")
    assert status == 0 and "gives another p_" in err and "saved with numpy==1.26.4" in err
    assert set(read_table(tmp_path / "p.csv")["flag"]) == {"model_changed"}
    with pytest.raises(DataError, match="Train it again"):
        Model.load("m").save("laundered")


def test_a_changed_feature_is_named_even_if_no_probe_is_answered_otherwise(
    tmp_path, monkeypatch, caplog
):
    features = type(saved(tmp_path, model=DummyClassifier()).pipeline.features)
    honest, names = features.extract, []

    def extract(self, samples):
        values, names[:] = honest(self, samples)
        return values + (np.arange(len(names)) == 2), names

    monkeypatch.setattr(features, "extract", extract)
    assert Model.load(tmp_path).changed and f"computes {names[2]} otherwise" in caplog.text


def test_probes_depend_on_the_training_data_only_by_its_range(tmp_path):
    data = dataset()
    backwards = [replace(own, signal=own.signal[::-1]) for own in data.recordings]
    saved(tmp_path / "a", model="lda", dataset=data)
    saved(tmp_path / "b", model="lda", dataset=replace(data, recordings=backwards))
    first, second = (np.load(tmp_path / name / "probes.npz")["signal0"] for name in "ab")
    assert np.array_equal(first, second) and not np.isin(first, VALUES.astype(np.float32)).any()


def test_a_model_that_answers_at_random_has_no_probes_and_is_not_accused(tmp_path):
    saved(
        tmp_path,
        model=DummyClassifier(strategy="stratified", random_state=np.random.RandomState(0)),
    )
    assert not (tmp_path / "probes.npz").exists()
    assert not Model.load(tmp_path, ["pickle"]).changed


def test_damaged_probes_are_refused(tmp_path):
    saved(tmp_path, model="lda")
    (tmp_path / "probes.npz").write_bytes((tmp_path / "probes.npz").read_bytes()[:200])
    with pytest.raises(DataError, match=r"damaged \(probes"):
        Model.load(tmp_path)


@pytest.mark.parametrize(
    ("now", "then"),
    [
        ('"_fit_method"', '"_method"'),
        ('"KNeighborsClassifier"', '"Neighbours"'),
        ("KDTree", "KTree"),
    ],
    ids=["an attribute", "a class", "a private class"],
)
def test_a_foreign_estimator_of_another_version_names_what_it_needs(now, then, tmp_path, capsys):
    saved(tmp_path, model=KNeighborsClassifier(algorithm="kd_tree"))
    with zipfile.ZipFile(tmp_path / "pipeline.skops") as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    assert now.encode() in files["schema.json"]
    with zipfile.ZipFile(tmp_path / "pipeline.skops", "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content.replace(now.encode(), then.encode()))
    as_if_saved_with(tmp_path, **{"scikit-learn": "1.0.2"})
    status, _, err = call(capsys, "predict", f"model={tmp_path}", "input=new.csv")
    assert status == 2 and "saved with scikit-learn==1.0.2" in err and "trust" not in err


def test_another_library_is_among_the_requirements(tmp_path, monkeypatch):
    xgboost = pytest.importorskip("xgboost")
    saved(tmp_path, model=xgboost.XGBClassifier(n_estimators=2, n_jobs=1))
    (pin,) = [own for own in (tmp_path / "requirements.txt").read_text().split() if "xgb" in own]
    assert pin.endswith(f"=={xgboost.__version__}")
    as_if_saved_with(tmp_path, **{pin.partition("==")[0]: "1.7.0"})
    monkeypatch.delattr(xgboost.core, "Booster")
    with pytest.raises(DataError, match=r"saved with xgboost\S*==1\.7\.0"):
        Model.load(tmp_path, ["xgboost"])


def test_a_frozen_form_that_answers_otherwise_is_not_stored(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(Forest, "predict_proba", lambda _, X: np.full((len(X), 3), 1 / 3))
    original = saved(tmp_path, model="rf")
    assert "only under this version" in caplog.text
    assert Model.load(tmp_path).predict(VALUES).equals(original.predict(VALUES))


def test_a_model_that_reads_heartbeats_has_probes_with_beats(tmp_path):
    random, people = np.random.default_rng(0), []
    for number in range(4):
        intervals = random.normal(0.8, 0.02 + 0.05 * (number % 2), 400)
        beats = {BEATS: intervals.cumsum(), INTERVALS: intervals}
        hr, name = random.normal(75, 3, 300), f"p{number}"
        people.append(Recording(name, name, hr, 1.0, ("hr",), label="ab"[number % 2], info=beats))
    saved(tmp_path, dataset=Dataset("beats", people), features="hrv", model="lda")
    assert not Model.load(tmp_path).changed
    stored = dict(np.load(tmp_path / "probes.npz"))
    np.savez(tmp_path / "probes.npz", **stored | {"beats0": 1.1 * stored["beats0"]})
    as_if_saved_with(tmp_path)
    assert Model.load(tmp_path).changed
