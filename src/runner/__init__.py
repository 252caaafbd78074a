"""An experiment runner for signals from the body."""

import importlib
from typing import TYPE_CHECKING, Any

from runner.core import old_imports

if TYPE_CHECKING:
    from runner.api import compare, load_model, load_run, load_sweep, run, sweep, unseal

__all__ = ["compare", "load_model", "load_run", "load_sweep", "run", "sweep", "unseal"]

old_imports.install()


def __getattr__(name: str) -> Any:
    # On demand, so that importing one part of the package does not load all of it.
    if name in __all__:
        return getattr(importlib.import_module("runner.api"), name)
    raise AttributeError(f"module 'runner' has no attribute '{name}'")
