import subprocess
import sys

import pytest

from runner.config.composer import GROUPS, Composer
from tests.support.commands import call

MISTAKES = {
    "model=smv": "Did you mean 'svm'?",
    "dataset=nonegg": "Did you mean 'noneeg'?",
    "experiment=heart_rate/window_strid": "Did you mean 'heart_rate/window_stride'?",
    "modle=svm": "Did you mean 'model'?",
    "windowing.sise=50": "Did you mean 'size'?",
    "size=50": "Did you mean 'windowing.size'?",
    "tracking.url=x": "Did you mean 'uri'?",
    "windowing.size=0": "windowing.size is 0, but should be greater than or equal to 1",
    "windowing.stride=2.5": "windowing.stride is 2.5",
    "windowing.label=majorty": "Did you mean 'majority'?",
    "model.C=-1": "model.C is -1",
    "model=rf model.n_estimators=-3": "n_estimators",
    "model=cnn model.schedule.max_epoch=3": "Did you mean 'max_epochs'?",
    "model@model.estimator=lda": "only a YAML file",
    "seed=x": "seed is 'x'",
    "n_jobs=0": "n_jobs is 0",
    "objective=acuracy": "Did you mean 'accuracy'?",
    "clustering.n_clusters=3": "clustering=none has no _target_",
    "features=none": "model=svm needs features",
    "dataset=simulated_routine model=cnn": "Use windowing=sliding",
    "model=wave_hmm": "windowing=none",
    "dataset=simulated_ecg model=svm": "has marks and no classes",
    "dataset=simulated_ecg decoder=hmm": "decoder=none",
    "dataset=simulated_pcg decoder=hmm": "needs a sequence of windows",
    "dataset=table": "dataset.path must be set",
    "dataset=step dataset.device=Fitbt": "Did you mean 'Fitbit'?",
    "model._target_=no.such.Thing": "cannot import",
    "windowing.size=50,80": "Add -m",
    "-m windowing.size=50,0": "windowing.size is 0",
    "-m model.C=interval(1,2)": "hydra/sweeper=optuna",
    "tuning=grid": "name what to search",
    "tuning=grid tuning.space.model.CC=[1]": "Did you mean 'C'?",
    "tuning=grid tuning.space.seed=[1]": "not part of the pipeline",
    "tuning=grid tuning.space.model.C=[1] validation=random_split": "whole people",
    "tracking.uri=./mlruns": "sqlite:///",
    "--config-dir nowhere": "not a folder",
    "--nonsense": "unrecognized",
    "lst": "Did you mean 'list'?",
    "predict input=x.csv": "Name the model",
    "compare nowhere": "not the folder of a run",
}


@pytest.mark.parametrize(("words", "advice"), MISTAKES.items(), ids=MISTAKES)
def test_a_mistake_is_refused_before_any_work(words, advice, capsys, workspace):
    status, out, err = call(capsys, *words.split())
    assert (status, out) == (2, "")
    assert advice in err and len(err.splitlines()) == 1
    assert not list(workspace.iterdir())


def test_help_list_and_errors_load_no_heavy_library(workspace):
    script = """
import pkgutil, re, sys
from runner.cli.main import main
from runner.config.composer import shipped
statuses = [main(["--help"]), main(["list"]), main(["clustering=temporal", "model=cnn", "seed=-1"])]
assert statuses == [0, 0, 2]
for folder in ("conf", "experiments"):
    for path in shipped(folder).rglob("*.yaml"):
        for target in re.findall(r"_target_: (runner[\\w.]+)", path.read_text()):
            pkgutil.resolve_name(target)
for preset in ("heart_rate/shap", "ecg/best", "heart_sound/hierarchical"):
    assert main([f"experiment={preset}", "analyses.x=1"]) == 2
heavy = {"torch", "mlflow", "tslearn", "pytorch_lightning", "shap"} & set(sys.modules)
sys.exit(str(heavy) if heavy else 0)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-500:]


def test_list_has_a_line_on_every_option(capsys):
    lines = [
        line.split(maxsplit=1) for line in call(capsys, "list")[1].splitlines() if line[:2] == "  "
    ]
    assert sorted(line[0] for line in lines) == sorted(
        o for g in GROUPS for o in Composer().options(g)
    )
    assert all(len(line) == 2 and line[1][-1] in ".?" for line in lines)


def test_a_dataset_brings_defaults_that_presets_and_users_override():
    def choices(*overrides):
        chosen = Composer().compose(overrides)["choices"]
        return chosen["windowing"], chosen["features"], chosen["model"]

    assert choices("dataset=extrasensory") == ("routine_frames", "routine", "rf")
    assert choices("model=gmm", "dataset=extrasensory") == ("routine_frames", "routine", "gmm")
    assert choices("experiment=routine/best", "dataset=noneeg") == (
        "sliding",
        "routine_relative",
        "lda_and_trees",
    )


@pytest.mark.parametrize(
    "path", ["Daten/müller (2).csv", "a=b/c.csv", r"C:\data\x.csv", "my data.csv"]
)
def test_ordinary_paths_need_no_quotes(path):
    assert Composer().compose(["dataset=table", f"dataset.path={path}"])["dataset"]["path"] == path


def test_a_variant_stays_what_its_name_says():
    given = ["experiment=heart_rate/routing", "clustering=temporal"]
    configs = (
        Composer().compose([*given, f"sweep.variant={v}"]) for v in ("ungrouped", "per_window")
    )
    assert [config["choices"]["clustering"] for config in configs] == ["none", "temporal"]
