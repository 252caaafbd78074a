from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import runner
from runner.core.errors import ConfigError, DataError
from runner.experiment.pipeline import Pipeline
from runner.features.windows import Raw
from runner.inference.model import Model
from runner.models.adapter import OnFeatures
from runner.models.recalibrated import Recalibrated
from runner.signal.normalization import Normalization
from runner.signal.windowing import Sliding
from tests.support.commands import call

pytestmark = pytest.mark.usefixtures("workspace")
LEVELS = {"normal": 60, "mild": 62, "severe": 64}


def clinic(shift, people, seed=0, names=None):
    """A level per class, which this clinic's sensor reads too high by `shift`."""
    labels = np.tile(np.repeat(list(LEVELS), 4), people)
    level = pd.Series(labels).map(LEVELS) + shift
    level += np.random.default_rng(seed).normal(0, 0.3, len(labels))
    subjects = np.repeat([f"s{i}" for i in range(people)], 12)
    frame = pd.DataFrame({"subject": subjects, "time": np.tile(range(12), people), "hr": level})
    return frame.assign(label=pd.Series(labels).replace(names or {}))


@pytest.fixture(scope="module")
def model():
    estimator = OnFeatures(LogisticRegression(C=0.1))
    pipeline = Pipeline(Sliding(size=1, stride=1), Normalization(), Raw(), estimator)
    blank = Model(pipeline, tuple(LEVELS), ("hr",), 1.0, "home", False)
    estimator.fit(pipeline.samples(blank.read(clinic(0, 10)))[0])
    return blank


def accuracy(model, frame):
    table = model.predict(frame)
    return (table["truth"] == table["predicted"]).mean()


def test_a_shifted_threshold_is_mended_and_the_old_model_is_untouched(model):
    new = model.recalibrate(clinic(2, 2, seed=1))
    assert accuracy(new, clinic(2, 10, seed=2)) > 0.95
    assert accuracy(model, clinic(2, 10, seed=2)) < 0.4
    assert accuracy(model.recalibrate(clinic(0, 2, seed=1)), clinic(0, 10, seed=2)) > 0.95


def test_the_threshold_does_not_follow_the_share_of_each_class():
    random = np.random.default_rng(0)
    sick = np.arange(2000) < 200
    p = expit(random.normal(np.where(sick, 6, 4), 1))
    table, labels = pd.DataFrame({"p_a": 1 - p, "p_b": p}), np.where(sick, "b", "a")
    fitted = Recalibrated(None, {"a": ("a",), "b": ("b",)}).learn(table, labels)
    halfway = fitted.corrected(pd.DataFrame({"p_a": [expit(-5)], "p_b": [expit(5)]}))
    assert halfway["p_b"].item() == pytest.approx(0.5, abs=0.07)


def test_the_command_merges_classes_and_saves_a_model_that_predicts(model, capsys):
    model.save("old")
    names = {"mild": "Sick", "severe": "Sick"}
    clinic(2, 5, names=names).to_csv("few.csv", index=False)
    words = ["recalibrate", "model=old", "input=few.csv", "output=new"]
    status, _, err = call(capsys, *words)
    assert status == 2 and "merge.Sick=mild,severe" in err and not Path("new").exists()
    status, _, err = call(capsys, *words, "merge.Sick=mild,severe")
    assert status == 0 and "0.500 before, 1.000 after (cross-validated by subject)" in err
    new = runner.load_model("new")
    assert new.classes == ("normal", "Sick") and accuracy(new, clinic(2, 9, 1, names)) > 0.95
    assert "is in use" in call(capsys, *words[:3], "output=old")[2]


def test_a_class_without_labels_is_kept_with_a_warning(model, caplog):
    new = model.recalibrate(clinic(0, 2).query("label != 'severe'"))
    assert accuracy(new, clinic(0, 10, seed=2)) > 0.9
    assert "no label is severe" in caplog.text and "only 2 subject(s)" in caplog.text


def test_what_cannot_recalibrate_is_refused(model):
    with pytest.raises(DataError, match="needs labels"):
        model.recalibrate(clinic(0, 2).drop(columns="label"))
    with pytest.raises(DataError, match="at least two classes"):
        model.recalibrate(clinic(0, 2).assign(label="mild"))
    with pytest.raises(ConfigError, match="no class 'milde'"):
        model.recalibrate(clinic(0, 2), {"sick": ["milde"]})
    with pytest.raises(ConfigError, match="cannot join both"):
        model.recalibrate(clinic(0, 2), {"sick": ["mild"], "well": "mild"})
    segmenter = Path(__file__).parents[1] / "released/format_1/heart_sound_segmenter/model"
    with pytest.raises(ConfigError, match="Only a classifier"):
        runner.load_model(segmenter).recalibrate(clinic(0, 2))
