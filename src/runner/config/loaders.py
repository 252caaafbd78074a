"""Build the loader that a `dataset` or `extra_data` node names."""

from typing import Any

from runner.config.parts import build
from runner.core.errors import ConfigError
from runner.datasets.base import Loader
from runner.experiment.loading import PluggedLoader


def build_loader(node: dict[str, Any], key: str) -> Loader:
    # Simulators keep a seed of their own: runs with different seeds must be on the same data.
    loader = build(node, key, seed=0, call_functions=False)
    if isinstance(loader, Loader):
        return loader
    if not (callable(loader) or hasattr(loader, "load")):
        raise ConfigError(f"{key}._target_ must be a function, or a class with a load method.")
    return PluggedLoader(source=loader)
