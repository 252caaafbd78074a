"""Runs and sweeps on Python objects."""

import dataclasses
import logging
import subprocess
import sys
import threading
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline

import runner
from runner import ConfigError, DataError, Dataset
from runner.config.composer import Composer
from runner.config.from_python import as_overrides
from runner.config.request import Request
from runner.models.svm import Svm
from runner.signal.windowing import Sliding
from runner.tracking.mlflow_log import _parameters
from tests.support.commands import call
from tests.support.objects import LOCAL, dataset, plan_of, saved, scored, typed, windows

VALUES, LABELS, SUBJECTS = windows()
NOTEBOOK = """
from dataclasses import dataclass
import numpy as np, runner
POWER = 2
def level(window):
    return window.mean(axis=0)
@dataclass(eq=False, repr=False)
class Nearest(runner.Classifier):
    width: runner.Positive = 1.0
    def fit(self, samples):
        self.classes_ = np.unique(samples.labels)
        rows = [samples.features[samples.labels == name] for name in self.classes_]
        self.means_ = np.array([own.mean(axis=0) for own in rows])
        return self
    def predict_proba(self, samples):
        gaps = np.abs(samples.features[:, None] - self.means_) ** POWER
        scores = np.exp(-gaps.sum(axis=2) / self.width)
        return scores / scores.sum(axis=1, keepdims=True)
"""


def frame():
    rows = {"subject": np.repeat(SUBJECTS, 12), "label": np.repeat(LABELS, 12)}
    return pd.DataFrame(rows | {"hr": VALUES[:, :, 0].ravel()})


def test_a_frame_and_an_estimator_give_what_a_file_and_a_target_give(workspace):
    frame().to_csv("data.csv", index=False)
    common = {"dataset.rate": 4, "windowing.size": 12, "windowing.stride": 12}
    ours = scored(common, dataset=frame(), model=RandomForestClassifier(5), seed=3)
    target = {"model._target_": "sklearn.ensemble.RandomForestClassifier", "model.n_estimators": 5}
    theirs = scored(common, target, {"dataset.path": "data.csv"}, dataset="table", seed=3)
    columns = ["subject", "start_s", "truth", "p_lie", "p_sit"]
    pd.testing.assert_frame_equal(ours.predictions[columns], theirs.predictions[columns])


def test_whatever_can_change_a_result_changes_the_runs_folder():
    data, dated = dataset(), frame().set_index(pd.date_range("2020", periods=648, freq="s"))
    ways = [
        {"dataset": data},
        {"dataset": dataclasses.replace(data, scripted=True)},
        {"dataset": dated},
        {"dataset": dated.shift(1, freq="h")},
        {"features": lambda w: w.max()},
        {"features": lambda w: w.min()},
        {"model": make_pipeline(LogisticRegression(class_weight={"sit": 2}))},
        {"model": make_pipeline(LogisticRegression(class_weight={"sit": 3}))},
    ]
    identities = [plan_of(way).identity for way in ways]
    assert [plan_of(way).identity for way in ways] == identities
    data.recordings[0].signal[0] += 1
    assert len({*identities, plan_of(dataset=data).identity}) == len(ways) + 1


def test_settings_and_tuning_reach_a_copy_of_the_object():
    model = make_pipeline(LogisticRegression(C=5))
    plan = plan_of("model.logisticregression__C=2", model=model, seed=9)
    used = plan.pipeline.estimator.estimator.classifier[0]
    assert (used.C, used.random_state, model[0].C, model[0].random_state) == (2, 9, 5, None)
    assert dict(_parameters(plan.config))["model.logisticregression__C"] == 2
    rivals = {"tuning.space.model": [LogisticRegression(C=1e-9, class_weight={"sit": 9}), model]}
    table = scored("tuning=grid", rivals).tables["tuning"]
    assert set(table.loc[table["chosen"], "model"]) == {"Pipeline"}


class Holder(LogisticRegression):
    def __init__(self, lock=None):
        self.lock = lock


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ({"model": LogisticRegression(C=-1)}, "'C' parameter"),
        ({"model": Svm(C=-1)}, "model.C is -1"),
        ({"windowing": Sliding(size=0)}, "windowing.size is 0"),
        ({"model": LogisticRegression(), "model.CC": 1}, "Did you mean 'C'"),
        ({"model": LinearRegression()}, "is a regressor"),
        ({"model": Holder(threading.Lock())}, "cannot be copied"),
        ({"model": object()}, "fit and predict"),
        ({"validation": LogisticRegression()}, "must be a"),
        ({"dataset": VALUES}, "from_arrays"),
        ({"dataset": frame(), "dataset.rte": 1}, "Did you mean 'rate'"),
        ({"seed": object()}, "seed"),
    ],
)
def test_objects_meet_the_same_checks(given, advice, workspace):
    with pytest.raises(ConfigError, match=advice):
        runner.run(given)
    assert not list(workspace.iterdir())


def test_a_notebooks_code_runs_on_workers_is_cached_and_loads_elsewhere(workspace, caplog):
    cell = typed(NOTEBOOK)
    parts = {"dataset": dataset(), "features": cell["level"], "model": cell["Nearest"]()}
    run = runner.run(LOCAL, parts, n_jobs=2, save_model=True)
    assert run.predictions["p_sit"].tolist() == pytest.approx(scored(parts).predictions["p_sit"])
    assert len(list(workspace.glob("cache/fits/*.entry"))) == 4 and not caplog.records

    again = typed(NOTEBOOK)
    same = runner.run(LOCAL, dataset=dataset(), features=again["level"], model=again["Nearest"]())
    assert same.record.id == run.record.id
    cell["POWER"] = 1
    assert plan_of(parts).identity != run.record.identity

    with pytest.raises(DataError, match=r"code of .*Nearest.*trust=\[__main__\]"):
        runner.load_model(run)
    model = runner.load_model(run, trust=["__main__"])
    assert (model.predict(VALUES)["predicted"] == LABELS).mean() > 0.9


def test_a_sweep_varies_lists_and_shows_itself_with_text_as_text(workspace):
    data = Dataset.from_arrays(VALUES, LABELS, SUBJECTS, rate=4, caveats=["<script>"])
    models = [LogisticRegression(), LogisticRegression(C=0.01)]
    sweep = runner.sweep(LOCAL, dataset=data, model=models, seed=[4], name="<b>")
    assert [job.settings for job in sweep.jobs] == [
        {"model": name, "seed": 4} for name in ("LogisticRegression", "LogisticRegression-2")
    ]
    run = sweep.jobs[1].run
    assert run.config["model"]["C"] == 0.01
    for shown in (sweep, run, runner.compare(sweep)):
        page = shown._repr_html_()
        assert f"{run.metrics['balanced_accuracy']:.3f}" in page and "&lt;script&gt;" in page
        assert "<script>" not in page and "<b><b>" not in page


@pytest.mark.parametrize(
    ("given", "axes"),
    [
        ({"model.kernel": ["rbf", "linear"], "seed": range(2)}, ["model.kernel", "seed"]),
        ({"model": "mlp", "model.hidden_layer_sizes": [8, 4]}, []),
        ({"model": "mlp", "model.hidden_layer_sizes": [[8], [4]]}, ["model.hidden_layer_sizes"]),
        ({"model": RandomForestClassifier(), "model.max_depth": [2, 3]}, ["model.max_depth"]),
        (
            {"tuning": "grid", "tuning.space.model.C": [1, 2], "features": [["raw", np.ptp]]},
            ["features"],
        ),
    ],
)
def test_a_list_is_swept_unless_its_setting_takes_one(given, axes):
    composer = Composer()
    assert list(Request.read(composer, as_overrides([given], composer, True), True).axes) == axes


def test_the_installed_command_finds_modules_in_the_working_folder(workspace):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    module, function = project["scripts"]["biosignal-runner"].split(":")
    (workspace / "bin").mkdir()
    (workspace / "bin" / "command").write_text(f"import {module}\n{module}.{function}()")
    (workspace / "lab_here.py").write_text("class Model: ...")
    command = [sys.executable, "bin/command", "model._target_=lab_here.Model", "--cfg", "job"]
    assert "model: Model" in subprocess.run(command, capture_output=True, text=True).stdout


def test_a_sealed_run_on_objects_opens_with_the_same_objects_only(workspace, capsys, caplog):
    parts = {"dataset": dataset(n_subjects=4), "model": LogisticRegression()}
    run = runner.run(LOCAL, parts, "validation.sealed=0.25", "model.C=3", "windowing.size=6")
    assert run.metrics["n_samples"] == 3 * 18 * 2 and "cut again" in run.record.notes[-1]
    for command in ("unseal", "rerun"):
        status, _, err = call(capsys, command, run.folder)
        assert status == 2 and "was the Python object" in err
    with pytest.raises(ConfigError, match="not the object that the run had"):
        runner.unseal(run.folder, parts, model=LogisticRegression(C=2))
    opened = runner.unseal(run.folder, dataset=dataset(n_subjects=4), model=LogisticRegression())
    assert set(opened.predictions["subject"]) == set(run.record.sealed_subjects)
    assert opened.config["model"]["C"] == 3
    with caplog.at_level(logging.INFO, "runner"):
        assert runner.rerun(run).predictions.equals(run.predictions)
    assert "The data and the code are the same" in caplog.text


def test_a_model_predicts_on_arrays_but_assumes_no_rate_of_a_signal(tmp_path):
    model = saved(tmp_path, model=LogisticRegression())
    expected = model.predict(dataset())["p_sit"].tolist()
    for values in (VALUES, VALUES.transpose(0, 2, 1)):
        assert model.predict(values)["p_sit"].tolist() == expected
    assert model.predict(VALUES.reshape(-1, 3), rate=4)["p_sit"].tolist() == expected
    for values, more, advice in [
        (VALUES.reshape(-1, 3), {}, "Give the rate"),
        (VALUES[:, :, :2], {}, "channel"),
        (np.hstack([VALUES, VALUES[:, :5]]), {"rate": 4}, "longer than the model's"),
    ]:
        with pytest.raises(DataError, match=advice):
            model.predict(values, **more)


def test_every_exported_name_exists_and_none_is_loaded_for_help():
    assert all(getattr(runner, name) is not None for name in dir(runner))
    script = "import sys, runner.cli.main as m; m.main(['-h']); m.main(['--version'])\n"
    script += "sys.exit(len({'numpy', 'hydra'} & set(sys.modules)))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout.endswith(f"runner {runner.__version__}\n")
