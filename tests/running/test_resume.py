"""Stop a real process in each way, and run the same command again."""

import errno
import os
import shutil
import signal

import psutil
import pytest

import runner
from runner.core.errors import DataError
from runner.storage import run_folder
from runner.tracking.mlflow_store import open_client
from tests.support.commands import PLUGINS, QUICK, call, shell, start, wait_for

SWEEP = ["-m", *QUICK, "model=centroids", "model.power=1,2", "--config-dir", PLUGINS, "n_jobs=2"]


def count_fits(workspace):
    return len(list(workspace.glob("fits/fit-*")))


def assert_as_undisturbed(folder):
    overrides = [*QUICK, "model=centroids", "model.power=1,2", "cache.enabled=false"]
    calm = runner.sweep(overrides, config_dir=PLUGINS)
    for ours, theirs in zip(runner.load_sweep(folder).jobs, calm.jobs, strict=True):
        assert ours.run.predictions.equals(theirs.run.predictions)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "kill -9"])
def test_a_stopped_sweep_finishes_only_the_missing_work(stop, workspace):
    words, trace = (
        [*SWEEP, "tracking.enabled=true", "output_dir=s"],
        {"LAB_FITS": str(workspace / "fits"), "LAB_HOLD_AT": "6"},
    )
    process = start(*words, env=trace, start_new_session=True)
    wait_for(lambda: list(workspace.glob("fits/held-*")), "the second job")
    wait_for(lambda: list(workspace.glob("s/*/mlflow.json")), "the first job to be logged")
    wait_for(
        lambda: len(list(workspace.glob("cache/folds/*"))) == count_fits(workspace), "the cache"
    )
    family = psutil.Process(process.pid).children(recursive=True)
    (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
    _, err = process.communicate(timeout=120)
    wait_for(lambda: all(map(is_gone, family)), "the workers to end", 60)
    assert process.returncode == (130 if stop == signal.SIGINT else -9) and "Traceback" not in err
    assert not (workspace / "s" / "model.power=2" / "metrics.json").exists()
    with pytest.raises(DataError, match="did not finish"):
        runner.load_run("s/model.power=2")

    assert count_fits(workspace) < 8
    (workspace / "fits" / "go").touch()
    assert shell(*words, "n_jobs=1", env=trace)[0] == 0
    assert count_fits(workspace) == 8
    assert_as_undisturbed("s")
    runs = open_client(f"sqlite:///{workspace}/outputs/mlflow.db").search_runs(["1"])
    assert [run.info.status for run in runs] == ["FINISHED"] * 3


def test_a_dead_worker_is_replaced(workspace):
    status, _, err = shell(
        *SWEEP, "output_dir=s", env={"LAB_FITS": str(workspace / "fits"), "LAB_DIE_AT": "2"}
    )
    assert status == 0 and "A worker died" in err
    assert_as_undisturbed("s")


def test_a_full_disk_leaves_nothing_that_looks_finished(workspace, monkeypatch, capsys):
    def no_space(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    words = [*SWEEP, "n_jobs=1", "output_dir=s"]
    monkeypatch.setenv("LAB_FITS", str(workspace / "fits"))
    with monkeypatch.context() as full:
        full.setattr(run_folder, "write_table", no_space)
        status, _, err = call(capsys, *words)
    assert status == 1 and "No space left" in err and not list(workspace.glob("s/*/metrics.json"))
    assert call(capsys, *words)[0] == 0 and count_fits(workspace) == 8
    assert_as_undisturbed("s")


def test_editing_a_plug_in_recomputes(workspace):
    shutil.copytree(PLUGINS, workspace / "mine")
    words, counts = [*QUICK, "model=centroids", "--config-dir", "mine"], []
    for edit in ("", "\nEDITED = True\n"):
        with (workspace / "mine" / "lab_plugins.py").open("a") as file:
            file.write(edit)
        assert shell(*words, env={"LAB_FITS": str(workspace / "fits")})[0] == 0
        counts.append(count_fits(workspace))
    assert counts == [4, 8]


def test_a_saved_model_is_fitted_once_though_beside_the_folds(workspace):
    words = [*QUICK, "model=centroids", "--config-dir", PLUGINS, "save_model=true", "n_jobs=2"]
    assert shell(*words, env={"LAB_FITS": str(workspace / "fits")})[0] == 0
    assert count_fits(workspace) == 4 + 1
