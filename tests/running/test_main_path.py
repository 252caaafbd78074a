"""The order of a run's steps, and what a failure in each of them costs."""

import textwrap

import pytest
from sklearn.metrics import accuracy_score

import runner
from runner.datasets.simulated_hr import SimulatedHeartRate
from runner.evaluation.splits import LeaveSubjectOut
from runner.experiment.cross_validation import cross_validate
from runner.experiment.experiment import Experiment
from runner.experiment.pipeline import Pipeline
from runner.features.windows import Raw
from runner.models.adapter import OnFeatures
from runner.models.scaled import Scaled
from runner.models.svm import Svm
from runner.reporting import sketches
from runner.reporting.page import LEFT_OUT
from runner.signal.normalization import Normalization
from runner.signal.windowing import Sliding
from tests.support.commands import QUICK, call

pytestmark = pytest.mark.usefixtures("workspace")


@pytest.fixture
def plug_in(workspace, request):
    """Writes a module of the user's, and gives its name."""

    def write(source):
        (workspace / "lab").mkdir()
        name = f"lab_{abs(hash(request.node.name))}"
        (workspace / "lab" / f"{name}.py").write_text(textwrap.dedent(source))
        return name

    return write


def test_plain_parts_cross_validate_as_a_run_does(workspace):
    pipeline = Pipeline(Sliding(stride=40), Normalization(), Raw(), Scaled(OnFeatures(Svm())))
    data = SimulatedHeartRate(n_subjects=4).load()
    result = cross_validate(Experiment.prepare(data, pipeline, LeaveSubjectOut()))
    assert not list(workspace.iterdir())
    table = result.predictions
    assert result.metrics["accuracy"] == accuracy_score(table["truth"], table["predicted"])
    assert table["predicted"].tolist() == runner.run(QUICK).predictions["predicted"].tolist()


def test_a_figure_that_fails_costs_only_that_figure(workspace, monkeypatch, capsys):
    stored_by_then = []

    def broken(*_):
        stored_by_then.extend(path.name for path in (workspace / "d").iterdir())
        raise RuntimeError("no ink")

    monkeypatch.setattr(sketches, "subject_scores", broken)
    status, _, err = call(capsys, *QUICK, "output_dir=d")
    page = (workspace / "d" / "report.html").read_text(encoding="utf-8")
    assert status == 0 and "no ink" in err and page.count(LEFT_OUT) == 1
    assert {"predictions.csv", "metrics.json"} <= set(stored_by_then)
    figures = {path.stem for path in workspace.glob("d/figures/*")}
    assert "subjects" not in figures and "confusion_matrix" in figures
    assert "subjects" in runner.load_run("d").tables


@pytest.mark.parametrize(("error", "status"), [("ZeroDivisionError", 0), ("ConfigError", 2)])
def test_an_analysis_that_fails_loses_no_prediction(error, status, plug_in, workspace, capsys):
    module = plug_in(f"""
        from runner.core.errors import ConfigError
        def analyse(run, experiment):
            raise {error}("told to")
    """)
    words = ["--config-dir", "lab", f"analyses.mine._target_={module}.analyse", "output_dir=d"]
    found, _, err = call(capsys, *QUICK, *words)
    assert found == status and "told to" in err
    assert (workspace / "d" / "predictions.csv").exists()


@pytest.mark.parametrize(
    ("group", "base", "methods", "missing"),
    [
        ("model", "models.base.Classifier", ["fit", "predict_probs"], "predict_proba"),
        ("features", "features.base.FeatureSet", ["extract_features"], "extract"),
        ("validation", "evaluation.splits.Validation", ["folds"], "split"),
        ("dataset", "datasets.base.Loader", ["read"], "load"),
    ],
)
def test_a_plug_in_with_a_wrong_method_name_is_refused_in_one_line(
    group, base, methods, missing, plug_in, capsys
):
    home, _, kind = base.rpartition(".")
    body = "".join(f"    def {name}(self, data): pass\n" for name in methods)
    module = plug_in(f"from runner.{home} import {kind}\nclass Mine({kind}):\n{body}")
    status, _, err = call(capsys, "--config-dir", "lab", f"{group}._target_={module}.Mine")
    assert status == 2 and err.count("\n") == 1
    assert f"lacks the method {missing}" in err and f"'{methods[-1]}'" in err


@pytest.mark.parametrize("lost", ["report.html", "model.C=1/folds.csv"])
def test_a_finished_sweep_that_lost_a_file_is_made_whole(lost, workspace):
    runner.sweep(QUICK, "model.C=1,2", output_dir="s")
    (workspace / "s" / lost).unlink()
    assert not runner.sweep(QUICK, "model.C=1,2", output_dir="s").failures
    assert (workspace / "s" / lost).exists()
