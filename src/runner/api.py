"""The runner from Python. `runner.run`, `runner.load_run` and the rest lead here."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from runner.config.composer import Composer
from runner.config.overrides import override_value
from runner.config.request import Request
from runner.config.settings import read_options
from runner.core.errors import ConfigError
from runner.inference.model import Model, open_model
from runner.results.across_datasets import AcrossDatasets
from runner.results.comparison import Comparison
from runner.results.comparison_report import compare_folders
from runner.running.execution import execute
from runner.running.unseal import unseal as open_seal
from runner.storage.run_folder import Run, load_run
from runner.storage.sweep_folder import Sweep, load_sweep

__all__ = ["compare", "load_model", "load_run", "load_sweep", "run", "sweep", "unseal"]

Overrides = str | Sequence[str] | Mapping[str, Any]


def run(*overrides: Overrides, config_dir: str | Path | None = None, **settings: Any) -> Run:
    """One run: `run("model=rf", {"windowing.size": 50}, seed=1)`."""
    texts, config_dirs = _as_text([*overrides, settings]), [config_dir] if config_dir else []
    if Request.read(Composer(config_dirs), texts, multirun=False).is_sweep:
        raise ConfigError("This preset is a sweep. Call runner.sweep instead.")
    return load_run(execute(texts, False, config_dirs).folder)


def sweep(*overrides: Overrides, config_dir: str | Path | None = None, **settings: Any) -> Sweep:
    """A sweep: `sweep("windowing.size=50,80")`. Failed jobs are in its `failures`."""
    texts = _as_text([*overrides, settings])
    return load_sweep(execute(texts, True, [config_dir] if config_dir else []).folder)


def unseal(source: str | Path | Run, *overrides: Overrides, **settings: Any) -> Run:
    """Score the people whom a run's `validation.sealed` set aside."""
    folder = source.folder if isinstance(source, Run) else source
    return load_run(open_seal(folder, _as_text([*overrides, settings])).folder)


def load_model(
    source: str | Path | Run, *, tracking_uri: str | None = None, trust: Sequence[str] = ()
) -> Model:
    """The saved model of a run, given as the run, its folder or its MLflow run ID."""
    overrides = _as_text([{"tracking.uri": tracking_uri}] if tracking_uri else [])
    uri = read_options(Composer().compose(overrides)).tracking.uri
    return open_model(source.folder if isinstance(source, Run) else source, uri, trust)


def compare(*sources: str | Path | Run | Sweep, metric: str = "") -> Comparison | AcrossDatasets:
    """Runs on one dataset, paired by subject; or the same methods on each of several datasets."""
    return compare_folders([s.folder if isinstance(s, Run | Sweep) else s for s in sources], metric)


def _as_text(overrides: Sequence[Overrides]) -> list[str]:
    texts = []
    for item in overrides:
        if isinstance(item, Mapping):
            texts += [f"{key}={override_value(value)}" for key, value in item.items()]
        else:
            texts += [item] if isinstance(item, str) else list(item)
    return texts


class _PyfuncModel:
    def __init__(self, model: Model) -> None:
        self.model = model

    def predict(self, data: pd.DataFrame, params: object = None) -> pd.DataFrame:
        return self.model.predict(data)


def _load_pyfunc(folder: str) -> _PyfuncModel:
    """Called by `mlflow.pyfunc.load_model`. Stored models name this module."""
    trust = os.environ.get("RUNNER_TRUST", "").split(",")
    return _PyfuncModel(Model.load(folder, list(filter(None, trust))))
