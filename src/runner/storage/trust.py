"""Which of the types in a stored model may be built without asking."""

import importlib
from collections.abc import Sequence

from runner.compatibility.moved import current_name

_TRUSTED = (
    *("runner.models", "runner.features", "runner.signal", "runner.core"),
    *("sklearn", "torch.nn.modules"),
)
_TRUSTED_NAMES = (
    *("torch.nn.functional.relu", "torch._C._nn.gelu"),  # which transformer layers hold
    *("numpy.dtype", "functools.partial", "builtins.frozenset", "collections.OrderedDict"),
    *(
        f"{fabric}.utilities.data.AttributeDict"
        for fabric in ("lightning_fabric", "lightning.fabric")
    ),
)


def is_trusted(name: str, trust: Sequence[str] = ()) -> bool:
    if name in _TRUSTED_NAMES or name.startswith(tuple(f"{module}." for module in trust)):
        return True
    if not name.startswith(tuple(f"{package}." for package in _TRUSTED)):
        return False
    # A trusted module also exposes whatever it imports, so ask where the class was defined.
    found = _looked_up(name)
    return isinstance(found, type) and found.__module__ == current_name(name).rpartition(".")[0]


def is_of_another_version(name: str) -> bool:
    """Whether scikit-learn has no such type any more, or not yet, so that trust would not help."""
    # Up to 1.8, its compiled losses claim a package of their own.
    return name.startswith(("sklearn.", "_loss.Cy")) and _looked_up(name) is None


def _looked_up(name: str) -> object:
    module, _, attribute = current_name(name).rpartition(".")
    try:
        return getattr(importlib.import_module(module), attribute)
    except (ImportError, AttributeError):
        return None
