"""A local store through what happens to projects: moves, odd names, deletions, other settings."""

import json
import os
import shutil
import sys
from pathlib import Path
from unittest.mock import Mock

import pandas as pd
import pytest

import runner
from runner.tracking.local_store import follow_move
from runner.tracking.mlflow_log import MlflowLog
from runner.tracking.mlflow_store import open_client
from runner.tracking.store_address import absolute_uri, without_password
from runner.tracking.tracker import Tracker
from tests.support.commands import call
from tests.support.objects import LOCAL, dataset, windows

CLASSES = ("Ходьба", "休息", "re\u0301veil")
VALUES = windows()[0]
RELEASED = Path(__file__).parents[1] / "released" / "format_1"
ODD = "why? 100% a%20b #é"


def uri_in(project):
    return f"sqlite:///{project.as_posix()}/outputs/mlflow.db"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A project with a logged run, whose model is registered twice. Tests work on copies."""
    project = tmp_path_factory.mktemp("projects") / (ODD if os.name == "posix" else ODD[4:])
    data, settings = dataset(names=CLASSES), {"model": "lda", "cache_dir": None}
    run = runner.run(LOCAL, settings, dataset=data, save_model=True, output_dir=project / "run")
    store = MlflowLog(uri_in(project), "biosignal-runner")
    run_id = store.log_run(run)
    (logged,) = store.client.search_logged_models([store.experiment_id])
    store.client.create_registered_model("walk")
    for source in (f"runs:/{run_id}/model", logged.artifact_location):
        store.client.create_model_version("walk", source)
    store.client.set_registered_model_alias("walk", "best", "1")
    return project, run_id, logged.model_id


@pytest.fixture
def project(original, workspace, monkeypatch):
    """The project under another name, with nothing left at the old one."""
    from mlflow.tracking._tracking_service import utils

    utils._artifact_repos_cache.clear()  # as in a new process
    moved = shutil.copytree(original[0], workspace / "renamed")
    hidden = original[0].rename(original[0].with_name("hidden"))
    monkeypatch.chdir(moved)
    yield moved
    assert not original[0].exists(), "the old folder was made again"
    hidden.rename(original[0])


def test_a_run_is_logged_whole_in_a_folder_with_an_odd_name(original):
    folder, run_id, model_id = original
    assert list(folder.parent.iterdir()) == [folder]
    found, run = open_client(uri_in(folder)).get_run(run_id), runner.load_run(folder / "run")
    for logged, name in zip(("Ходьба", "休息", "réveil"), CLASSES, strict=True):
        assert found.data.metrics[f"recall_{logged}"] == run.metrics[f"recall_{name}"]
    (data,) = [own.dataset for own in found.inputs.dataset_inputs]
    assert data.name == run.record.dataset and data.digest == run.record.data_fingerprint[:32]
    assert json.loads(data.profile)["classes"] == run.classes
    assert [own.model_id for own in found.outputs.model_outputs] == [model_id]


def test_every_address_of_a_model_holds_after_the_project_is_renamed(original, project):
    _, run_id, model_id = original
    expected = runner.load_model("run").predict(VALUES)
    registered = [f"models:/walk{which}" for which in ("/1", "/2", "/latest", "@best")]
    for source in (run_id, f"runs:/{run_id}/model", f"models:/{model_id}", *registered):
        assert runner.load_model(source).predict(VALUES).equals(expected)


def test_after_a_rename_new_runs_stay_inside_and_mlflow_finds_the_old(
    original, project, capsys, monkeypatch
):
    import mlflow

    status, out, _ = call(capsys, "log", "run", shutil.copytree(RELEASED / "sweep", "sweep"))
    ids = [line.split()[0] for line in out.splitlines()]
    assert status == 0 and ids[0] == original[1] and len(ids) == 4
    assert all((project / "outputs" / "mlartifacts" / own / "artifacts").is_dir() for own in ids)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri_in(project))
    for source in (f"runs:/{ids[0]}/model", f"models:/{original[2]}", "models:/walk/2"):
        assert len(mlflow.pyfunc.load_model(source).predict(VALUES)) == len(VALUES)
    assert mlflow.models.get_model_info(f"models:/{original[2]}").run_id == ids[0]


def test_a_copy_uses_its_own_artifacts_and_a_lone_database_the_old(original, workspace):
    folder, run_id, _ = original
    copy, lone = shutil.copytree(folder, workspace / "copy"), workspace / "lone"
    shutil.copytree(folder, lone, ignore=shutil.ignore_patterns("mlartifacts"))
    for opened, home in ((copy, copy), (lone, folder)):
        client, root = open_client(uri_in(opened)), (home / "outputs" / "mlartifacts").as_uri()
        assert client.get_run(run_id).info.artifact_uri == f"{root}/{run_id}/artifacts"
        assert client.get_experiment_by_name("biosignal-runner").artifact_location == root


def test_artifacts_that_the_user_keeps_elsewhere_stay_there(project):
    client, elsewhere = open_client(uri_in(project)), "file:///not/mounted/mlartifacts"
    own = client.create_experiment("own", elsewhere)
    follow_move(project / "outputs" / "mlflow.db")
    assert client.get_experiment(own).artifact_location == elsewhere


@pytest.mark.parametrize(
    ("source", "advice"),
    [
        ("models:/walk/9", "version=9"),
        ("models:/sprint/1", "sprint"),
        ("models:/walk@worst", "worst"),
        ("models:/walk", "models:/NAME/VERSION"),
        ("0" * 32, "not found"),
    ],
)
def test_a_model_that_is_not_there_is_named(source, advice, project, capsys):
    status, _, err = call(capsys, "predict", f"model={source}", "input=new.csv")
    assert status == 2 and advice in err and len(err.splitlines()) == 1


def test_deleted_runs_and_parents_are_logged_again_and_others_are_not(project, monkeypatch):
    sweep = runner.load_sweep(shutil.copytree(RELEASED / "sweep", "sweep"))
    store, tracker = (kind(uri_in(project), "sweeps") for kind in (MlflowLog, Tracker))
    tracker.sweep, sent = sweep, []
    monkeypatch.setattr(tracker, "warm_up", lambda: None)
    monkeypatch.setattr(tracker, "_send", sent.append)

    def log_what_is_sent():
        sent.clear()
        for run in sweep.runs:
            tracker.log_run(run)
        tracker.log_sweep(sweep)
        for message in sent:
            if "run" in message:
                store.log_run(runner.load_run(message["run"]), sweep)
            else:
                store.log_sweep(sweep)
        runs = store.client.search_runs([store.experiment_id])
        (parent,) = [run for run in runs if "mlflow.parentRunId" not in run.data.tags]
        children = [r for r in runs if r.data.tags.get("mlflow.parentRunId") == parent.info.run_id]
        assert len(children) == 2 and {run.info.status for run in runs} == {"FINISHED"}
        return parent.info.run_id, children[0].info.run_id

    parent, child = log_what_is_sent()
    assert log_what_is_sent() == (parent, child) and not sent
    store.client.delete_run(child)
    assert log_what_is_sent()[0] == parent
    store.client.delete_run(parent)
    assert log_what_is_sent()[0] != parent


def test_a_file_store_in_the_environment_stops_only_what_needs_a_store(
    original, project, capsys, monkeypatch
):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", (project / "mlruns").as_uri())
    frame = pd.DataFrame(VALUES.reshape(-1, 3), columns=runner.load_model("run").channels)
    frame.assign(time=frame.index / 4).to_csv("new.csv", index=False)
    own = f"tracking.uri={uri_in(project)}"
    assert runner.run(
        LOCAL, dataset=dataset(), model="lda", output_dir="b", save_model=True
    ).finished
    for words in (["predict", "model=run", "input=new.csv"], ["cache"], ["log", "b", own]):
        assert call(capsys, *words)[0] == 0
    assert call(capsys, "predict", "model=models:/walk/1", "input=new.csv", own)[0] == 0
    for words in (["model=lda"], ["ui"], ["predict", f"model={original[1]}", "input=new.csv"]):
        status, _, err = call(capsys, *words)
        assert status == 2 and "MLFLOW_TRACKING_URI is 'file:" in err
    assert not (project / "mlruns").exists()


def test_the_ui_gets_its_password_outside_the_list_of_processes(workspace, monkeypatch, capsys):
    from mlflow.cli import server

    uri, started = "postgresql://me:secret@127.0.0.1/runs", []
    store = Mock(**{"get_experiment_by_name.return_value": None})
    monkeypatch.setattr("runner.cli.stores.open_client", lambda _: store)
    monkeypatch.setattr(os, "execve", lambda _, *given: started.extend(given) or 0)
    _, out, err = call(capsys, "ui", "port=0", f"tracking.uri={uri}")
    command, environment = started
    assert "secret" not in " ".join([*command, out, err])
    (option,) = [own for own in server.params if own.name == "backend_store_uri"]
    assert environment[option.envvar] == uri


def test_without_exec_the_ui_waits_for_its_server(workspace, monkeypatch, capsys):
    (workspace / "mlflow.py").write_text("open('served', 'w').close(); raise SystemExit(7)")
    store = Mock(**{"get_experiment_by_name.return_value": None})
    monkeypatch.setattr("runner.cli.stores.open_client", lambda _: store)
    monkeypatch.setattr("runner.cli.stores._HAS_EXEC", False)
    monkeypatch.delattr(os, "execve")
    assert call(capsys, "ui", "port=0")[0] == 7 and (workspace / "served").exists()


def test_files_of_a_database_store_do_not_follow_the_working_folder(project, monkeypatch, capsys):
    # With its driver named, SQLite is handled as a database server is, and needs none running.
    uri, home = uri_in(project).replace("sqlite:", "sqlite+pysqlite:"), project.parent / "home"
    monkeypatch.setattr("runner.tracking.mlflow_store.user_data_path", lambda _: home)

    def log(*settings):
        status, out, err = call(capsys, "log", "run", f"tracking.uri={uri}", *settings)
        assert status == 0
        return Path(out.split()[0], "artifacts", "predictions.csv"), err

    file, err = log("tracking.experiment=first")
    assert (home / "mlartifacts" / file).is_file() and "tracking.artifacts" in err
    file, err = log("tracking.experiment=second", "tracking.artifacts=shared")
    assert (project / "shared" / file).is_file() and "tracking.artifacts" not in err
    assert "already keeps" in log("tracking.experiment=first", "tracking.artifacts=shared")[1]
    assert not (project / "mlruns").exists()


@pytest.mark.parametrize(
    ("scheme", "module", "package"),
    [("postgresql+psycopg2", "psycopg2", "psycopg2-binary"), ("mysql", "MySQLdb", "mysqlclient")],
)
def test_a_missing_driver_is_named(scheme, module, package, project, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, module, None)
    status, _, err = call(capsys, "log", "run", f"tracking.uri={scheme}://me:secret@127.0.0.1/runs")
    assert status == 2 and f"pip install {package}" in err and "secret" not in err


def test_spellings_of_an_address(workspace):
    (workspace / "my project").mkdir()
    file = f"sqlite:///{workspace.as_posix()}/my project/mlflow.db"
    assert absolute_uri("my project/mlflow.db") == absolute_uri(file.replace(" ", "%20")) == file
    assert absolute_uri("sqlite:///my project/mlflow.db?timeout=9") == f"{file}?timeout=9"
    assert absolute_uri("") == uri_in(workspace)
    assert without_password("mysql://h/db?password=a1&ssl=1") == "mysql://h/db?password=***&ssl=1"
