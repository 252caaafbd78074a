"""A library whose private names have changed is refused with its version and the fix."""

import importlib
import pkgutil
import runpy
import subprocess
import sys
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

import pytest
from sklearn.svm import SVC

import runner.libraries
from runner.libraries.guard import Library, LibraryVersionError
from runner.libraries.mlflow import skip_schema_enforcement
from runner.libraries.ray_launcher import observing_ray
from runner.libraries.sklearn import fitted_gamma
from runner.libraries.submitit import observing_submitit
from tests.support.commands import call
from tests.support.ecg import simulate, write_record

FOLDER = Path(runner.libraries.__file__).parent


@contextmanager
def refused(distribution, cause):
    with pytest.raises(LibraryVersionError, match=cause) as caught:
        yield
    assert f"{distribution} {version(distribution)}: " in str(caught.value)
    assert f'pip install "{distribution}==' in str(caught.value)


def test_the_advised_versions_are_those_of_the_lock():
    lock = (Path(__file__).parents[2] / "requirements.lock").read_text().lower().split()
    names = [module.name for module in pkgutil.iter_modules([str(FOLDER)])]
    modules = [importlib.import_module(f"runner.libraries.{name}") for name in names]
    values = [value for module in modules for value in vars(module).values()]
    pins = {f"{v.distribution}=={v.tested_version}" for v in values if isinstance(v, Library)}
    assert pins and pins <= set(lock)


@pytest.mark.parametrize(
    "changed", [lambda a: 0, lambda b, a: 0, lambda a, c: 0, lambda a, b, c: 0, lambda *a: 0]
)
def test_parameters_may_only_gain_optional_ones(changed):
    library = Library("numpy", "1")
    library.require_parameters(lambda a, b, c=0: 0, "a", "b")
    with refused("numpy", "parameters of .* have changed"):
        library.require_parameters(changed, "a", "b")


@pytest.mark.parametrize(
    "path",
    [
        "hydra._internal.callbacks.Callbacks",
        "hydra._internal.utils.create_config_search_path",
        "hydra.plugins.completion_plugin.CompletionPlugin._get_matches",
    ],
)
def test_a_changed_hydra_is_noticed_on_import(path, monkeypatch):
    owner, _, name = path.rpartition(".")
    monkeypatch.delattr(pkgutil.resolve_name(owner), name)
    with refused("hydra-core", name):
        runpy.run_path(str(FOLDER / "hydra.py"))


def test_a_changed_hydra_ends_a_command_with_one_line(workspace):
    program = (
        "from hydra._internal.config_loader_impl import ConfigLoaderImpl\n"
        "del ConfigLoaderImpl._load_single_config\n"
        "from runner.cli.main import run_and_exit\n"
        "run_and_exit()"
    )
    done = subprocess.run([sys.executable, "-c", program, "seed=1"], capture_output=True, text=True)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and f"hydra-core {version('hydra-core')}" in line


def test_a_changed_wfdb_is_not_taken_for_a_damaged_file(workspace, monkeypatch, capsys):
    write_record(workspace, person := simulate(), [])
    monkeypatch.setattr("wfdb.io._signal._rd_segment", lambda path: [])
    status, _, err = call(capsys, "inspect", "dataset=folder", f"dataset.path={person.name}.hea")
    assert status == 2 and f"wfdb {version('wfdb')}: " in err and "pip install" in err


def test_a_changed_hmmlearn_is_refused(monkeypatch):
    monkeypatch.setattr("hmmlearn.hmm.GaussianHMM._compute_log_likelihood", lambda self, X, y: 0)
    with refused("hmmlearn", "parameters"):
        runpy.run_path(str(FOLDER / "hmmlearn.py"))


def test_changed_state_of_scikit_learn_is_refused():
    svc = SVC(gamma="auto").fit([[0, 0], [1, 1]], [0, 1])
    assert fitted_gamma(svc) == 0.5
    del svc._gamma
    with refused("scikit-learn", "_gamma"):
        fitted_gamma(svc)


@pytest.mark.parametrize(
    ("observing", "distribution", "owner", "name"),
    [
        (observing_submitit, "submitit", "submitit:Executor", "map_array"),
        (
            observing_ray,
            "hydra-ray-launcher",
            "hydra_plugins.hydra_ray_launcher._core",
            "launch_job_on_ray",
        ),
    ],
)
def test_a_launchers_patch_is_undone_or_refused(observing, distribution, owner, name, monkeypatch):
    owner, seen = pkgutil.resolve_name(owner), []
    monkeypatch.setattr(owner, name, submit := lambda job: f"handle of {job}")
    with pytest.raises(KeyboardInterrupt), observing(seen.append):
        assert getattr(owner, name)("a") == "handle of a"
        raise KeyboardInterrupt
    assert seen == ["handle of a"] and getattr(owner, name) is submit
    monkeypatch.delattr(owner, name)
    with refused(distribution, name), observing(seen.append):
        pass


@pytest.mark.parametrize(
    "path",
    [
        "mlflow.pyfunc._enforce_schema",
        "mlflow.environment_variables._MLFLOW_IS_IN_SERVING_ENVIRONMENT",
    ],
)
def test_a_changed_mlflow_is_refused(path, monkeypatch):
    importlib.import_module("mlflow.pyfunc")  # which needs both names while it loads
    module, _, name = path.rpartition(".")
    monkeypatch.delattr(sys.modules[module], name)
    with refused("mlflow", name):
        skip_schema_enforcement("lab.loader")


def test_an_mlflow_that_bypasses_the_patch_is_refused_and_left_as_it_was(monkeypatch):
    pyfunc = importlib.import_module("mlflow.pyfunc")
    enforce = pyfunc._enforce_schema

    def validate(data, params, schema, *_):
        return enforce(data, schema), params

    monkeypatch.setattr(pyfunc, "_validate_prediction_input", validate)
    with refused("mlflow", "drops the input columns"):
        skip_schema_enforcement("lab.loader")
    assert pyfunc._enforce_schema is enforce
