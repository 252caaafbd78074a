"""The choice and the sharing of a GPU. The cards are stand-ins: tests have no real one."""

from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import torch

import runner
from runner.config.composer import Composer
from runner.config.plan import make_plan
from runner.core.errors import ConfigError
from runner.digests.fingerprint import fingerprint
from runner.models.networks import devices, gpu_sharing, trainer
from runner.models.networks.cnn import Cnn
from runner.models.networks.devices import Device, device_for
from runner.models.networks.gpu_sharing import turn_on
from runner.models.networks.schedule import Schedule
from runner.parallel.workers import Workers
from runner.running.device_use import device_name, with_room_on_gpu
from runner.running.rerun import changes
from runner.running.resources import Resources
from tests.support.commands import QUICK

TWO = Device("cuda", "L4", ((0, "first"), (2, "third")))


@pytest.fixture
def plug_in(monkeypatch, tmp_path):
    monkeypatch.delenv("RUNNER_ACCELERATOR", raising=False)
    monkeypatch.setenv("CUBLAS_WORKSPACE_CONFIG", ":4096:8")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    return lambda gpu: monkeypatch.setattr(devices, "_gpu", lambda: gpu)


@pytest.fixture
def trained_on(monkeypatch):
    """What Lightning is asked for at each fit, which then takes place on the CPU."""
    asked, real = [], trainer.pl.Trainer

    def on_cpu(accelerator, devices, **options):
        asked.append((accelerator, devices, torch.are_deterministic_algorithms_enabled()))
        return real(accelerator="cpu", devices=1, **options)

    monkeypatch.setattr(trainer.pl, "Trainer", on_cpu)
    return asked


def test_only_cards_of_one_model_are_used(monkeypatch):
    names = {"first": "L4", "second": "T4", "third": "L4"}
    cards = [SimpleNamespace(name=name, uuid=uuid) for uuid, name in names.items()]
    monkeypatch.setattr(devices, "_may_have_gpu", lambda: True)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: False)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 3)
    monkeypatch.setattr(torch.cuda, "get_device_properties", cards.__getitem__)
    assert devices._gpu.__wrapped__() == TWO


def test_the_key_follows_the_device_and_not_the_number_of_cards(plug_in, monkeypatch):
    keys = []
    for gpu in (None, TWO, Device("cuda", "L4", ((0, "other"),)), Device("cuda", "T4", TWO.units)):
        plug_in(gpu)
        keys.append(fingerprint(Cnn()))
    assert keys[1] == keys[2] and len(set(keys)) == 3
    monkeypatch.setenv("RUNNER_ACCELERATOR", "cpu")
    assert fingerprint(Cnn()) == keys[0] != fingerprint(Cnn(schedule=Schedule(patience=1)))
    assert device_for("gpu").model == "T4"


def test_a_result_of_one_device_never_passes_for_another(plug_in, trained_on, workspace):
    words = [*QUICK, "model=cnn", "model.schedule.max_epochs=1", "dataset.n_subjects=3"]
    plug_in(None)
    first = runner.run(*words)
    plug_in(TWO)
    second = runner.run(*words)
    assert (first.record.device, second.record.device) == ("cpu", "cuda: L4")
    assert trained_on == [("cpu", 1, False)] * 3 + [("cuda", [0], True)] * 3
    assert first.folder == second.folder and (first.folder / "previous").is_dir()
    assert changes(first, second) == ["The first run trained on cpu, and this one on cuda: L4."]
    assert not torch.are_deterministic_algorithms_enabled()


def test_fits_spread_over_the_cards_and_then_wait(plug_in, monkeypatch):
    monkeypatch.setenv("RUNNER_FITS_PER_GPU", "2")
    with ExitStack() as others, ExitStack() as last:
        turns = [own.enter_context(turn_on(TWO)) for own in (others, others, others, last)]
        assert turns == [[0], [2], [0], [2]]
        monkeypatch.setattr(gpu_sharing, "time", SimpleNamespace(sleep=lambda _: last.close()))
        with turn_on(TWO) as fifth:
            assert fifth == [2]


@pytest.mark.parametrize(
    ("words", "workers", "device"),
    [
        ("model=cnn decoder=hmm", 8, "cuda: L4"),
        ("model=cnn n_jobs=3", 3, "cuda: L4"),
        ("model=cnn model.schedule.accelerator=cpu", 32, "cpu"),
        ("model=svm", 32, "cpu"),
        ("model=cnn backend=ray", 32, "cpu"),
    ],
)
def test_workers_are_no_more_than_the_cards_have_room_for(
    words, workers, device, plug_in, monkeypatch
):
    monkeypatch.setattr("runner.running.resources.RayWorkers", Workers)
    plug_in(TWO)
    plan = make_plan(Composer(), ["n_jobs=32", "cache.enabled=false", *words.split()])
    with Resources(with_room_on_gpu(plan.options, [plan]), is_main=False) as resources:
        assert (resources.loop.workers.n_jobs, device_name(plan)) == (workers, device)


@pytest.mark.parametrize("variable", ["RUNNER_ACCELERATOR", "RUNNER_FITS_PER_GPU"])
def test_a_wrong_variable_is_named(variable, plug_in, monkeypatch, workspace):
    plug_in(TWO)
    monkeypatch.setenv(variable, "0")
    with pytest.raises(ConfigError, match=f"{variable} is '0'"):
        runner.run(*QUICK, "model=cnn")
