"""Hydra's launchers and Optuna's sweeper, on their real engines."""

import os
import signal
from functools import partial
from pathlib import Path

import psutil
import pytest

import runner
from runner.running import supervision
from runner.tracking.mlflow_store import open_client
from tests.support.commands import PLUGINS, QUICK, call, shell, start, wait_for
from tests.support.fates import live, starts
from tests.support.launching import supervisor

PLUGGED = [*QUICK, "model=centroids"]


def assert_as_serial(folder, grid):
    serial = runner.sweep(PLUGGED, grid, "cache.enabled=false", config_dir=PLUGINS)
    launched = runner.load_sweep(folder)
    for ours, theirs in zip(launched.jobs, serial.jobs, strict=True):
        assert ours.run.predictions.equals(theirs.run.predictions)
    assert launched.summary.equals(serial.summary)


def assert_parent_and_children(workspace, n_children):
    runs = open_client(f"sqlite:///{workspace}/outputs/mlflow.db").search_runs(["1"])
    assert (
        sorted("mlflow.parentRunId" in run.data.tags for run in runs)
        == [False] + [True] * n_children
    )
    assert {run.info.status for run in runs} == {"FINISHED"}


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_a_launcher_gives_the_serial_results(launcher, workspace):
    words = ["-m", *PLUGGED, "model.power=1,2", "--config-dir", PLUGINS, "tracking.enabled=true"]
    words += ["hydra.sweeper.max_batch_size=1"] * (launcher == "joblib")
    status, _, err = shell(*words, f"hydra/launcher={launcher}", "output_dir=s")
    assert status == 0, err
    assert_as_serial("s", "model.power=1,2")
    assert_parent_and_children(workspace, 2)


def test_optuna_maximizes_the_runs_objective(workspace):
    words = ["-m", *QUICK, "model.C=tag(log,interval(0.01,100))", "hydra.sweeper.n_trials=3"]
    status, _, err = shell(*words, "hydra/sweeper=optuna", "output_dir=s")
    assert status == 0, err
    summary = runner.load_sweep("s").summary
    assert summary["model.C"].nunique() == 3
    best = (workspace / "s" / ".launcher" / "optimization_results.yaml").read_text()
    assert f"best_value: {summary['balanced_accuracy'].max()}" in best


def search(capsys, *words):
    words = ["-m", *QUICK, "--config-dir", PLUGINS, "hydra/sweeper=optuna", "output_dir=s", *words]
    status, _, err = call(capsys, *words)
    summary = runner.load_sweep("s").summary
    return status, dict(zip(summary["job"], summary["status"], strict=True)), err


@pytest.mark.parametrize(
    ("space", "good", "bad", "reason"),
    [
        ("model=centroids model.fail=false,true", "fail=false", "fail=true", "told to fail"),
        ("model.C=1,-1", "C=1", "C=-1", "model.C"),
    ],
)
def test_a_search_carries_on_past_failed_trials(space, good, bad, reason, workspace, capsys):
    status, jobs, err = search(capsys, *space.split(), "hydra.sweeper.n_trials=6")
    assert status == 1 and jobs == {f"model.{good}": "finished", f"model.{bad}": "failed"}
    assert reason in err.partition("1 of 2 jobs failed")[2] and "ended on failed" not in err
    best = (workspace / "s" / ".launcher" / "optimization_results.yaml").read_text()
    assert good.replace("=", ": ") in best


@pytest.mark.parametrize(("rate", "trials"), [([], 4), (["hydra.sweeper.max_failure_rate=0"], 2)])
def test_a_search_of_failures_alone_has_a_summary(rate, trials, workspace, capsys):
    words = ["model=centroids", "model.fail=true", "seed=range(0,999)", "hydra.sweeper.n_trials=4"]
    status, jobs, _ = search(capsys, *words, *rate)
    assert status == 1 and list(jobs.values()) == ["failed"] * trials


@pytest.fixture
def cluster(workspace, monkeypatch):
    """A head that runs no tasks, and two worker nodes of one core, all on loopback."""
    for name, value in {
        "HOME": str(workspace),  # where Ray leaves its token
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_health_check_period_ms": "1000",
        "LAB_FITS": str(workspace / "fits"),
        "LAB_HOLD_AT": "1",
    }.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=os.pathsep)
    import ray
    from ray._private.node import Node
    from ray.cluster_utils import Cluster

    assert not ray._private.ray_constants.ENABLE_RAY_CLUSTER, "nodes must stay on loopback"
    # Ray's API server asks cloud metadata addresses where it is, even with usage statistics off.
    monkeypatch.setattr(Node, "start_api_server", lambda node, **_: setattr(node, "_webui_url", ""))
    node = {"node_ip_address": "127.0.0.1", "object_store_memory": 10**8, "num_gpus": 0}
    nodes = Cluster(True, head_node_args={"num_cpus": 0, "include_dashboard": False, **node})
    try:
        for _ in range(2):
            nodes.add_node(num_cpus=1, **node)
        monkeypatch.setenv("RAY_ADDRESS", nodes.address)
        yield nodes
    finally:
        ray.shutdown()
        nodes.shutdown()


def test_ray_survives_a_lost_node_and_runs_folds(cluster, workspace, monkeypatch):
    words = ["-m", *PLUGGED, "model.power=1,2,3", "--config-dir", PLUGINS]
    process = start(*words, "tracking.enabled=true", "hydra/launcher=ray", "output_dir=s")
    held = wait_for(
        lambda: list(workspace.glob("fits/held-*")) or process.poll() is not None, "a job"
    )
    assert process.poll() is None, process.communicate()[1]
    worker = psutil.Process(int(held[0].name.removeprefix("held-")))
    ancestors = {parent.pid for parent in worker.parents()}
    (victim,) = (
        n for n in cluster.worker_nodes if n.all_processes["raylet"][0].process.pid in ancestors
    )
    os.kill(victim.all_processes["raylet"][0].process.pid, signal.SIGKILL)
    worker.kill()
    cluster.remove_node(victim, allow_graceful=False)
    (workspace / "fits" / "go").touch()
    _, err = process.communicate(timeout=400)
    assert process.returncode == 0, err
    assert_as_serial("s", "model.power=1,2,3")
    assert_parent_and_children(workspace, 3)

    status, _, err = shell(
        *words, "backend=ray", "n_jobs=-1", "cache.enabled=false", "output_dir=f"
    )
    assert status == 0, err
    assert_as_serial("f", "model.power=1,2,3")

    noticed = workspace / "noticed"  # until then, the other job is still running
    monkeypatch.setattr(supervision.log, "warning", lambda *_: noticed.touch())
    calls = [partial(live, workspace, "a", deaths=1), partial(live, workspace, "b", until=noticed)]
    own = ["init.object_store_memory=null", "remote.max_retries=0"]
    own = ["hydra/launcher=ray", *(f"++hydra.launcher.ray.{setting}" for setting in own)]
    assert supervisor(workspace, *own).run(calls) == ["a", "b"] and starts(workspace, "b") == 1
