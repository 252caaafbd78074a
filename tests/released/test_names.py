"""Programs, configs and plug-ins written against an earlier release keep working."""

import importlib
import json
import operator
import pickle
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

import runner
from runner.compatibility import moved
from runner.config.composer import Composer
from runner.config.identity import identity_of
from runner.datasets.simulated_hr import SimulatedHeartRate
from runner.digests import code_digest
from runner.storage.model_folder import read_model, write_model
from tests.support.commands import QUICK

pytestmark = pytest.mark.filterwarnings("ignore:runner.* has moved to:DeprecationWarning")

HERE = Path(__file__).parent
NAMES = [line.split() for file in HERE.glob("public_names_*.txt") for line in file.open()]
IDENTITIES = json.loads((HERE / "identities_1.json").read_text())
REDESIGNED = {"experiment=routine/best", "experiment=routine/ablation"}
"""Presets whose settings have changed. They are other runs, and rightly get other folders."""
REDESIGNED |= {"experiment=ecg/best", "model=marker_net"}
_SOUND_PRESETS = "ablation autoencoder best ensemble hierarchical opensmile_svm tconv transfer"
_SOUND_MODELS = "autoencoder autoencoder_lda heart_hierarchy heart_phases heart_vote tconv transfer"
REDESIGNED |= {f"experiment=heart_sound/{name}" for name in _SOUND_PRESETS.split()}
REDESIGNED |= {f"model={name}" for name in _SOUND_MODELS.split()}


def test_every_public_name_imports():
    assert sum(map(len, NAMES)) > 1000
    for module, *names in NAMES:
        for name in names:
            operator.attrgetter(name)(importlib.import_module(module))


def test_an_old_name_is_the_same_object_as_the_new():
    from runner.experiment.parcel import Parcel
    from runner.parallel.portable import PortablePickle

    assert Parcel is PortablePickle
    assert pickle.loads(b"crunner.experiment.parcel\nParcel\n.") is PortablePickle
    with pytest.raises(ImportError):
        from runner.experiment.parcel import Packet  # noqa: F401


def test_a_patch_through_an_old_path_takes_effect_and_is_undone(monkeypatch):
    real = code_digest.library_version
    with monkeypatch.context() as patch:
        patch.setattr(importlib.import_module("runner.core.code_digest"), "library_version", str)
        assert code_digest.library_version is str
    assert code_digest.library_version is real


def test_a_config_finds_its_old_folder():
    composer = Composer()
    now = {w: identity_of(composer.compose([*w.split(), "data_dir=/data"])) for w in IDENTITIES}
    assert {words for words in now if now[words] != IDENTITIES[words]} == REDESIGNED


def test_a_config_of_the_second_release_finds_its_folder():
    composer, stored = Composer(), json.loads((HERE / "identities_2.json").read_text())
    now = {w: identity_of(composer.compose([*w.split(), "data_dir=/data"])) for w in stored}
    # These now use features=by_sensor. They are other runs, and rightly get other folders.
    redesigned = {words for words in stored if "experiment=auto" in words.split()}
    assert {words for words in now if now[words] != stored[words]} == redesigned


@pytest.mark.parametrize(
    ("statement", "new_path"),
    [
        ("from runner.core.fingerprint import fingerprint", "runner.digests.fingerprint"),
        ("from runner.core.outputs import NO_HEART", "runner.models.heart_sound.gate.NO_HEART"),
    ],
)
def test_a_moved_name_warns_with_its_new_path(statement, new_path):
    with pytest.warns(DeprecationWarning, match=f"has moved to {new_path}"):
        exec(statement)


def test_a_field_added_to_recordings_leaves_their_digests_alone():
    @dataclass(frozen=True, eq=False)
    class Later(runner.Recording):
        site: str = ""

    fields = {"subject": "a", "name": "a", "signal": [1.0, 2.0], "rate": 1.0, "channels": ["hr"]}
    assert Later(**fields).fingerprint == runner.Recording(**fields).fingerprint
    assert Later(**fields, site="wrist").fingerprint != runner.Recording(**fields).fingerprint


def test_a_released_run_is_on_the_same_data_as_a_new_one(workspace):
    old = shutil.copytree(HERE / "format_1" / "sweep" / "model.C=1", workspace / "old")
    data = SimulatedHeartRate(n_subjects=3).load()
    assert runner.load_run(old).record.data_fingerprint == data.fingerprint


def test_a_program_that_carries_out_a_job_by_its_old_names(workspace):
    from runner.experiment.experiment import Experiment
    from runner.experiment.job import RunJob
    from runner.experiment.plan import make_plan
    from runner.experiment.scoring import cross_validate
    from runner.experiment.session import Session
    from runner.tracking.run_folder import Run

    plan = make_plan(Composer(), QUICK)
    job = RunJob(plan, workspace / "job", "job", settings={"a": 1})
    with Session(settings=plan.settings, leads=False) as session:
        stored, _ = job.start(session).result()
        parts = session.dataset(plan), plan.pipeline, plan.validation, session.loop
        again = Run(workspace / "nowhere", stored.record)
        cross_validate(plan, Experiment.prepare(*parts, 0), again)
    assert stored.record.settings == job.settings == {"a": 1}
    assert again.metrics["accuracy"] == stored.metrics["accuracy"]


def test_a_model_loads_after_its_class_has_moved(tmp_path, monkeypatch):
    from runner.models.lda import Lda

    monkeypatch.setitem(moved.MODULES, "runner.models.old_lda", "runner.models.lda")
    with monkeypatch.context() as back_then:
        back_then.setattr(Lda, "__module__", "runner.models.old_lda")
        write_model(tmp_path, {"estimator": Lda(shrinkage=0.3)}, {})
    try:
        loaded = read_model(tmp_path)[0]["estimator"]
    finally:
        sys.modules.pop("runner.models.old_lda", None)
    assert type(loaded) is Lda and loaded.shrinkage == 0.3


@pytest.mark.parametrize(
    ("statement", "home"),
    [
        ("from runner.tracking.tables import read_table", "runner.storage.tables"),
        ("from runner.tracking import tables", "runner.storage.tables"),
        ("from runner.experiment.loading import build_loader", "runner.config.loaders"),
    ],
)
def test_the_digest_of_a_plug_in_follows_its_old_imports(statement, home, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "lab_old.py").write_text(statement)
    try:
        assert home in code_digest._describe.__wrapped__("lab_old")[1]
    finally:
        code_digest._plug_in_sources.pop("lab_old")
