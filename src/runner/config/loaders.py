"""Build the loader that a `dataset` or `extra_data` node names."""

from typing import Any

from runner.config.parts import build, describes_part
from runner.core.errors import ConfigError
from runner.datasets.base import Loader
from runner.experiment.loading import PluggedLoader


def build_loader(node: dict[str, Any], key: str) -> Loader:
    if not describes_part(node):
        raise ConfigError(f"{key} has no _target_. Does its file lack '# @package _global_'?")
    # Simulators keep a seed of their own: runs with different seeds must be on the same data.
    loader = build(node, key, seed=0, call_functions=False)
    if isinstance(loader, Loader):
        return loader
    if not (callable(loader) or hasattr(loader, "load")):
        raise ConfigError(
            f"{key} must be a DataFrame, a Dataset, a function that gives a Dataset, or a class "
            "with a load method."
        )
    return PluggedLoader(source=loader)
