"""What kind of model another library's object is. No library is imported to find out."""

import functools
from collections.abc import Iterator
from typing import Any, Literal

from runner.core.errors import ConfigError
from runner.libraries.sklearn import is_search

Axes = Literal["channels_first", "channels_last"]
_AXES: dict[str, Axes] = {
    "tslearn": "channels_last",
    "aeon": "channels_first",
    "sktime": "channels_first",
}


def kind_of(model: Any) -> type:
    """The class of an object, or the class that a partial or a class would make."""
    model = model.func if isinstance(model, functools.partial) else model
    return model if isinstance(model, type) else type(model)


def is_torch_module(model: Any) -> bool:
    """Also true of a module's class, and of a partial of that."""
    return any(base.__module__ == "torch.nn.modules.module" for base in kind_of(model).__mro__)


def defines(module: Any, method: str) -> bool:
    """Whether the user's class has this method, and not just Lightning's empty one."""
    home = getattr(getattr(kind_of(module), method, None), "__module__", "lightning")
    return home.partition(".")[0] not in ("lightning", "pytorch_lightning")


def has_probabilities(model: Any) -> bool:
    """tslearn's SVM has the method even where its `probability` is off."""
    if hasattr(type(model), "named_steps"):
        return has_probabilities(model.steps[-1][1])
    if is_search(model):
        return has_probabilities(getattr(model, "best_estimator_", model.estimator))
    is_off = type(model).__module__.startswith("tslearn") and getattr(model, "probability", 1) != 1
    return hasattr(model, "predict_proba") and not is_off


def window_axes(model: Any) -> Axes | None:
    """The order in which a classifier of time series takes windows; None for any other model."""
    found = set(_axes_in(model))
    if len(found) > 1:
        raise ConfigError(
            f"The parts of this {type(model).__name__} take their input in different shapes, so "
            "one of them would misread it. Start it with a time-series step of the same library, "
            "or say what it takes: runner.OnWindows(model, axes=...) or runner.OnFeatures(model)."
        )
    return found.pop()


def _axes_in(model: Any) -> Iterator[Axes | None]:
    """Of each part that receives the model's own input."""
    for base in type(model).__mro__:
        if (package := base.__module__.partition(".")[0]) in _AXES:
            yield _AXES[package]
            return
    settings = model.get_params(deep=False) if hasattr(model, "get_params") else {}
    if steps := _parts(settings.get("steps")):
        yield from _axes_in(steps[0])
        # A later step may take the table that an earlier one makes, but not the other way round.
        yield from (axes for step in steps[1:] for axes in _axes_in(step) if axes)
    elif inner := [
        part
        for name in ("estimator", "estimators", "transformer_list")
        for part in _parts(settings.get(name))
    ]:
        yield from (axes for part in inner for axes in _axes_in(part))
    else:
        yield None


def _parts(value: Any) -> list[Any]:
    items = value if isinstance(value, list | tuple) else [value]
    named = [item[1] if isinstance(item, list | tuple) else item for item in items]
    return [part for part in named if hasattr(part, "fit")]
