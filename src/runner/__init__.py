"""An experiment runner for signals from the body."""

import importlib
from typing import TYPE_CHECKING, Any

from runner.compatibility import old_imports

if TYPE_CHECKING:
    from runner.api import (
        compare,
        evaluate,
        load_model,
        load_run,
        load_sweep,
        rerun,
        run,
        sweep,
        unseal,
    )
    from runner.core.bounds import NonNegative, NonNegativeInt, Positive, PositiveInt, Share
    from runner.core.dataset import Dataset
    from runner.core.errors import ConfigError, DataError, LeakageError, UserError
    from runner.core.look_ahead import WHOLE_RECORDING, LookAhead, Timing
    from runner.core.recording import Recording
    from runner.core.samples import Samples
    from runner.datasets.base import Corpus, Loader
    from runner.evaluation.bootstrap import Tallies
    from runner.evaluation.event_tables import events_of
    from runner.evaluation.splits import Validation
    from runner.experiment.targets.base import Findings, Study, Target
    from runner.experiment.tasks.base import Task
    from runner.features.base import FeatureSet
    from runner.features.windows import WindowFeatures
    from runner.inference.live.stream import Stream
    from runner.inference.model import Model
    from runner.models.adapter import OnFeatures, OnWindows
    from runner.models.base import Classifier, Estimator
    from runner.models.networks.own import Network
    from runner.models.networks.schedule import Schedule
    from runner.models.regression.base import Regressor
    from runner.reporting.section import Section
    from runner.results.across_datasets import AcrossDatasets
    from runner.results.comparison import Comparison
    from runner.signal.preprocessing import Preprocessing
    from runner.signal.windowing import Windowing
    from runner.storage.run_folder import Run
    from runner.storage.sweep_folder import Sweep

_NAMES_BY_MODULE = {
    "api": "compare evaluate load_model load_run load_sweep rerun run sweep unseal",
    "core.bounds": "NonNegative NonNegativeInt Positive PositiveInt Share",
    "core.dataset": "Dataset",
    "core.errors": "ConfigError DataError LeakageError UserError",
    "core.recording": "Recording",
    "core.look_ahead": "WHOLE_RECORDING LookAhead Timing",
    "core.samples": "Samples",
    "datasets.base": "Corpus Loader",
    "evaluation.event_tables": "events_of",
    "evaluation.splits": "Validation",
    "experiment.targets.base": "Findings Study Target",
    "evaluation.bootstrap": "Tallies",
    "experiment.tasks.base": "Task",
    "features.base": "FeatureSet",
    "features.windows": "WindowFeatures",
    "inference.live.stream": "Stream",
    "inference.model": "Model",
    "models.adapter": "OnFeatures OnWindows",
    "models.base": "Classifier Estimator",
    "models.networks.own": "Network",
    "models.networks.schedule": "Schedule",
    "models.regression.base": "Regressor",
    "reporting.section": "Section",
    "results.across_datasets": "AcrossDatasets",
    "results.comparison": "Comparison",
    "signal.preprocessing": "Preprocessing",
    "signal.windowing": "Windowing",
    "storage.run_folder": "Run",
    "storage.sweep_folder": "Sweep",
}

__all__ = [
    "WHOLE_RECORDING",
    "AcrossDatasets",
    "Classifier",
    "Comparison",
    "ConfigError",
    "Corpus",
    "DataError",
    "Dataset",
    "Estimator",
    "FeatureSet",
    "Findings",
    "LeakageError",
    "Loader",
    "LookAhead",
    "Model",
    "Network",
    "NonNegative",
    "NonNegativeInt",
    "OnFeatures",
    "OnWindows",
    "Positive",
    "PositiveInt",
    "Preprocessing",
    "Recording",
    "Regressor",
    "Run",
    "Samples",
    "Schedule",
    "Section",
    "Share",
    "Stream",
    "Study",
    "Sweep",
    "Tallies",
    "Target",
    "Task",
    "Timing",
    "UserError",
    "Validation",
    "WindowFeatures",
    "Windowing",
    "compare",
    "evaluate",
    "events_of",
    "load_model",
    "load_run",
    "load_sweep",
    "rerun",
    "run",
    "sweep",
    "unseal",
]

old_imports.install()


def __getattr__(name: str) -> Any:
    # On demand, so that importing one part of the package does not load all of it.
    for module, names in _NAMES_BY_MODULE.items():
        if name in names.split():
            return getattr(importlib.import_module(f"runner.{module}"), name)
    if name == "testing":
        return importlib.import_module("runner.testing")
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("biosignal-runner")
    raise AttributeError(f"module 'runner' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__", "testing"]
