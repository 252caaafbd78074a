import json
import shlex
import shutil
import sys
from pathlib import Path

import pytest

import runner
from runner.config.composer import Composer
from runner.config.identity import identity_of
from runner.config.plan import make_plan
from runner.config.request import Request
from runner.config.stored import StoredComposer
from runner.digests.fingerprint import fingerprint
from runner.running.job import single_job
from runner.storage.run_folder import Record, Run
from tests.support.commands import call

RELEASED = Path(__file__).parents[1] / "released" / "format_1" / "sweep"
LOADER = """
import numpy as np, runner
def load(path):
    values = np.loadtxt(path)
    return runner.Dataset.from_arrays(values, values > 0.5, np.repeat(["a", "b"], 100), rate=1)
"""
PRESET = """# @package _global_
dataset: {_target_: lab_rerun.load, path: data.txt}
windowing: {size: 1, stride: 1}
"""


def stored(words, typed=True):
    """A run as its folder would hold it; without its overrides, as the first release left it."""
    plan = single_job(Request.read(Composer(), words, False)).plan
    run = Run(Path("nowhere"), Record("", plan.identity, overrides=words if typed else None))
    run.config = plan.config
    return run


@pytest.mark.parametrize("typed", [True, False])
@pytest.mark.parametrize(
    ("first", "more"),
    [
        ("model.C=3 windowing.size=20", ""),
        ("model.C=3 windowing.size=20", "seed=2 model.kernel=linear"),
        ("model.C=3 windowing.size=20", "model.C=1.0"),
        ("features=[base,raw] features.raw.input=raw", "decoder=hmm"),
        ("dataset=noneeg data_dir=/a", "data_dir=/b"),
        ("seed=5", "dataset=simulated_routine"),
        ("validation.sealed=0.25", "validation=subject_kfold"),
        ("experiment=routine/best", "decoder.tune=false ~decoder.keep_accuracy"),
        ("model=rf", "model._target_=sklearn.linear_model.LogisticRegression"),
    ],
)
def test_an_override_does_what_it_would_have_done_in_the_first_command(first, more, typed):
    found = StoredComposer(stored(first.split(), typed)).compose(more.split())
    assert identity_of(found) == identity_of(Composer().compose([*first.split(), *more.split()]))


def test_a_typed_data_dir_moves_the_path_even_if_it_is_todays_default(monkeypatch):
    run = stored(["dataset=noneeg", "data_dir=/then"], typed=False)
    monkeypatch.setenv("RUNNER_DATA_DIR", "/now")
    paths = [StoredComposer(run).compose(own)["dataset"]["path"] for own in ([], ["data_dir=/now"])]
    assert paths == ["/then/noneeg", "/now/noneeg"]


def test_another_option_drops_the_old_settings_and_a_job_of_a_sweep_is_one_run():
    run = stored(["model.C=3", "+lr=30", "windowing.size=${lr}"])
    config = StoredComposer(run).compose(["model=rf", "lr=40"])
    assert config["model"] == Composer().compose(["model=rf"])["model"]
    assert config["windowing"]["size"] == 40
    job = ["experiment=heart_rate/routing", "sweep.variant=per_window", "clustering.n_clusters=3"]
    run.config, run.record.overrides = Composer().compose(job), job
    request = Request.read(StoredComposer(run), ["clustering.routing=per_subject"], False)
    assert not request.is_sweep
    assert single_job(request).plan.config["clustering"]["routing"] == "per_subject"


@pytest.mark.parametrize("typed", [True, False])
def test_the_candidates_of_a_tuned_group_keep_its_settings(typed):
    words = ["tuning=grid", "tuning.space.model=[svm,rf]", "model.class_weight=null"]
    plans = (make_plan(StoredComposer(stored(words, typed)), []), make_plan(Composer(), words))
    assert len({fingerprint(plan.candidates) for plan in plans}) == 1


def test_a_released_run_is_repeated_and_left_as_it_is(workspace, capsys):
    old = shutil.copytree(RELEASED, workspace / "old") / "model.C=2"
    before = (old / "run.json").read_bytes()
    status, _, err = call(capsys, "rerun", old)
    assert status == 0 and "The code has changed" in err and "The data has" not in err
    assert "predictions are the same" in err and (old / "run.json").read_bytes() == before
    (folder,) = workspace.glob("outputs/*-rerun-*")
    assert runner.load_run(folder).record.identity == json.loads(before)["identity"]
    status, _, err = call(capsys, "rerun", old.parent)
    assert status == 2 and "one of its jobs" in err


def test_other_predictions_than_a_released_runs_are_reported(workspace, capsys):
    old = shutil.copytree(RELEASED, workspace / "old") / "model.C=2"
    table = runner.load_run(old).predictions
    table.assign(p_Rest=table["p_Rest"] + 0.01).to_csv(old / "predictions.csv", index=False)
    status, _, err = call(capsys, "rerun", old)
    assert status == 0 and "predictions differ" in err


def test_it_outlives_its_preset_and_names_changed_data_and_code(workspace, capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (workspace / "lab" / "experiment").mkdir(parents=True)
    (preset := workspace / "lab/experiment/own.yaml").write_text(PRESET)
    (loader := workspace / "lab/lab_rerun.py").write_text(LOADER)
    (data := workspace / "data.txt").write_text(
        "\n".join(str(n * 37 % 211 / 211) for n in range(200))
    )
    words = ["experiment=own", "n_jobs=1", "tracking.enabled=false", "hydra.run.dir=a b"]
    assert call(capsys, "-cd", "lab", *words)[0] == 0
    command = shlex.split(runner.load_run("a b").record.command)
    assert command == ["python", "-m", "runner", "--config-dir", str(workspace / "lab"), *words]

    preset.unlink()
    data.write_text(data.read_text().replace("0.0\n", "0.9\n", 1))
    loader.write_text(LOADER + "# edited\n")
    status, _, err = call(capsys, "rerun", "a b", "output_dir=again")
    assert status == 0 and "The data has changed" in err and "predictions differ" in err
    assert "The code has changed since the first run: lab_rerun." in err
    assert runner.load_run("again").record.identity == runner.load_run("a b").record.identity
