"""Against real stores: SQLite files, and MLflow's own server on loopback."""

import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import runner
from runner.tracking.mlflow_store import open_client
from tests.support.commands import PLUGINS, QUICK, call, start
from tests.support.servers import free_port, serving

pytestmark = pytest.mark.usefixtures("workspace")
TRACKED = [*QUICK, "tracking.enabled=true"]


def logged(uri):
    client = open_client(uri)
    runs = client.search_runs([client.get_experiment_by_name("biosignal-runner").experiment_id])
    return client, sorted(runs, key=lambda run: run.info.run_name)


@pytest.fixture
def uri(workspace, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return f"sqlite:///{workspace}/outputs/mlflow.db"


def test_a_sweep_is_a_parent_with_named_children_failed_ones_too(uri, capsys):
    words = ["-m", "dataset=awkward", "model=centroids", "model.fail=false,true", "n_jobs=1"]
    assert call(capsys, *words, "--config-dir", PLUGINS, "output_dir=s")[0] == 1
    client, (good, bad, parent) = logged(uri)
    run = runner.load_run("s/model.fail=false")
    assert [(r.info.run_name, r.info.status) for r in (good, bad)] == [
        ("model.fail=false", "FINISHED"),
        ("model.fail=true", "FAILED"),
    ]
    assert {r.data.tags["mlflow.parentRunId"] for r in (good, bad)} == {parent.info.run_id}
    assert "told to fail" in bad.data.tags["error"] and parent.info.status == "FAILED"
    assert (good.data.params["model"], good.data.params["windowing.size"]) == ("centroids", "80")
    assert good.data.metrics["accuracy"] == run.metrics["accuracy"]
    assert sum(key.startswith("recall_") for key in good.data.metrics) == 4
    assert good.data.tags["data_fingerprint"] == run.record.data_fingerprint
    history = client.get_metric_history(good.info.run_id, "fold/accuracy")
    assert {m.step: m.value for m in history} == run.tables["per_fold"]["accuracy"].to_dict()
    assert {"config.yaml", "figures", "report.html"} <= {
        a.path for a in client.list_artifacts(good.info.run_id)
    }
    assert call(capsys, "log", "s")[0] == 0 and len(logged(uri)[1]) == 3


def test_a_logged_network_has_loss_curves_and_runs_as_an_mlflow_model(uri, monkeypatch):
    import mlflow

    run = runner.run(TRACKED, "model.schedule.max_epochs=3", model="cnn", save_model=True)
    client, (found,) = logged(uri)
    assert [m.step for m in client.get_metric_history(found.info.run_id, "val_loss/fold_0")] == [
        1,
        2,
        3,
    ]
    assert "simulated" in found.info.run_name
    frame = pd.DataFrame({"time": range(200), "hr": [60.0] * 100 + [100.0] * 100})
    expected = runner.load_model(run).predict(frame)
    assert runner.load_model(found.info.run_id).predict(frame).equals(expected)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    assert (
        mlflow.pyfunc.load_model(f"runs:/{found.info.run_id}/model").predict(frame).equals(expected)
    )


def test_eight_runs_at_once_on_a_new_store_are_all_logged(uri):
    processes = [start(*TRACKED, "dataset.n_subjects=2", f"seed={seed}") for seed in range(8)]
    errors = [process.communicate(timeout=600)[1] for process in processes]
    assert [process.returncode for process in processes] == [0] * 8, errors
    runs = logged(uri)[1]
    assert sorted(int(run.data.params["seed"]) for run in runs) == list(range(8)), errors
    assert {run.info.status for run in runs} == {"FINISHED"}


def test_a_server_with_proxied_artifacts_gets_earlier_and_new_results(
    uri, workspace, tmp_path_factory, capsys
):
    port = free_port()
    address = f"tracking.uri=http://127.0.0.1:{port}"
    status, _, err = call(capsys, *TRACKED, address, "output_dir=early")
    assert status == 0 and "python -m runner log" in err
    shutil.move("early", workspace / "copied" / "from cluster")
    command = [sys.executable, "-m", "mlflow", "server", "--port", str(port), "--workers", "1"]
    command += ["--host", "127.0.0.1", "--backend-store-uri", "sqlite:///server.db"]
    remote = tmp_path_factory.mktemp("server")
    command += ["--serve-artifacts", "--artifacts-destination", (remote / "files").as_uri()]
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    server = subprocess.Popen(command, cwd=remote, env=environment, start_new_session=True)
    with serving(server, port) as url:
        assert call(capsys, "log", "copied", address)[0] == 0
        assert (
            call(capsys, *TRACKED, address, "model=lda", "save_model=true", "output_dir=new")[0]
            == 0
        )
        client, runs = logged(url)
        assert runner.load_model(runs[0].info.run_id, tracking_uri=url).channels == ("hr",)
        assert [(r.data.params["model"], r.info.status) for r in runs] == [
            ("lda", "FINISHED"),
            ("svm", "FINISHED"),
        ]
        assert all(client.list_artifacts(run.info.run_id, "figures") for run in runs)
        assert all(run.info.artifact_uri.startswith("mlflow-artifacts:/") for run in runs)
        (uploaded,) = remote.glob(f"files/*/{runs[0].info.run_id}/artifacts/predictions.csv")
        assert uploaded.read_bytes() == (workspace / "new" / "predictions.csv").read_bytes()
        assert not [*workspace.rglob("mlruns"), *workspace.rglob("mlartifacts")]
        (model,) = client.search_logged_models([runs[0].info.experiment_id])
        client.create_registered_model("activity")
        client.create_model_version("activity", model.artifact_location, model_id=model.model_id)
        frame = pd.DataFrame({"time": range(300), "hr": [70 + t % 50 for t in range(300)]})
        expected = runner.load_model("new").predict(frame)
        for source in (f"models:/{model.model_id}", "models:/activity/1"):
            assert runner.load_model(source, tracking_uri=url).predict(frame).equals(expected)


@pytest.mark.skipif(shutil.which("chromium") is None, reason="needs chromium on the PATH")
def test_the_ui_shows_runs_and_their_figures(uri, workspace):
    from playwright.sync_api import sync_playwright

    runner.run(TRACKED, name="visible")
    (run,), port = logged(uri)[1], free_port()
    server = start("ui", f"port={port}", start_new_session=True, stdout=None, stderr=None)
    with serving(server, port) as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        )
        page = browser.new_page(viewport={"width": 1400, "height": 800})
        page.set_default_timeout(120_000)
        runs = f"{url}/#/experiments/{run.info.experiment_id}/runs"
        page.goto(f"{runs}?workflowType=machine_learning")
        page.get_by_text("visible (simulated)").first.wait_for()
        page.screenshot(path=workspace / "runs.png")
        page.goto(f"{runs}/{run.info.run_id}/artifacts/figures/confusion_matrix.png")
        drawn = (
            "[...document.images].some(i => /^(blob|data):/.test(i.src) && i.naturalWidth > 400)"
        )
        assert page.wait_for_function(drawn).json_value()
        page.screenshot(path=workspace / "figure.png")
