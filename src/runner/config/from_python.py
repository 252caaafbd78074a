"""What a call in Python gives, as overrides and the objects that these refer to."""

import dataclasses
import enum
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from omegaconf import ListConfig

from runner.config.composer import Composer
from runner.config.groups import GROUPS
from runner.config.hydra_settings import Place, below
from runner.config.objects import OBJECT
from runner.config.overrides import override_value
from runner.config.plan import make_plan
from runner.config.request import Request
from runner.config.values import SPACES
from runner.core.dataset import Dataset
from runner.core.errors import ConfigError
from runner.core.nested import dotted

Overrides = str | Sequence[str] | Mapping[str, Any]
_LISTS = (list, tuple, range, ListConfig)
_SPACES = [".".join(space) for space in SPACES]


def as_overrides(given: Sequence[Overrides], composer: Composer, sweeps: bool = False) -> list[str]:
    """Objects go to the composer. If it `sweeps`, a list for a single value is an axis."""
    texts: list[str] = []
    lists: dict[int, tuple[str, list[Any]]] = {}
    for item in given:
        if not isinstance(item, Mapping):
            words: list[Any] = list(item) if isinstance(item, _LISTS) else [item]
            if odd := [word for word in words if not isinstance(word, str)]:
                raise ConfigError(
                    f"Say what the {type(odd[0]).__name__} is for, as in dataset=... or model=..."
                )
            texts += words
            continue
        for key, value in item.items():
            own = _plain(value, key, composer)
            if sweeps and isinstance(own, list) and own and not below(key, _SPACES):
                lists[len(texts)] = key, own
            texts.append(f"{key}={override_value(own)}")
    unsure = {place for place, (key, _) in lists.items() if key not in GROUPS}
    for place, (key, values) in sorted(lists.items(), key=lambda item: item[0] in unsure):
        others = [text for other, text in enumerate(texts) if other not in unsure]
        if key in GROUPS or _takes_one_value(key, values, others, composer):
            texts[place] = f"{key}=choice({','.join(map(override_value, values))})"
    return texts


def _takes_one_value(key: str, values: list[Any], others: list[str], composer: Composer) -> bool:
    """Whether the setting takes the list's first value but not the list, in the first job."""
    first = Request.read(composer, others, multirun=True).first
    composer = composer.at(Place(0))
    now = dotted(composer.compose(first, complete=False))
    if key in now and (
        isinstance(now[key], int | float) or f"{key.rpartition('.')[0]}.{OBJECT}" in now
    ):
        return True

    def takes(value: Any) -> bool:
        try:
            make_plan(composer, [*first, f"{key}={override_value(value)}"])
        except ConfigError:
            return False
        return True

    return not takes(values) and takes(values[0])


def _plain(value: Any, key: str, composer: Composer) -> Any:
    """Values that text can hold, with a token in the place of anything else."""
    if key == "dataset" and _holds_arrays(value):
        raise ConfigError(
            "Arrays need their subjects and rate: "
            "dataset=runner.Dataset.from_arrays(X, y, subjects, rate=...)."
        )
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.size <= 1000):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if not isinstance(value, enum.Enum) and isinstance(value, str | int | float | None):
        return value
    if isinstance(value, _LISTS):
        return [_plain(item, key, composer) for item in value]
    if isinstance(value, Mapping):
        return {name: _plain(item, f"{key}.{name}", composer) for name, item in value.items()}
    if key == "experiment":
        raise ConfigError("experiment takes the name of a preset.")
    group = key.rpartition(".")[2]
    taken = composer.options(group) if group in GROUPS else ()
    return composer.objects.add(_as_it_is_now(value), key, taken)


def _holds_arrays(value: Any) -> bool:
    items = value if isinstance(value, list | tuple) else [value]
    return any(isinstance(item, np.ndarray) for item in items)


def _as_it_is_now(value: Any) -> Any:
    """A dataset remembers its digest, but its arrays may have been changed in place since."""
    if isinstance(value, Dataset):
        recordings = tuple(map(dataclasses.replace, value.recordings))
        return dataclasses.replace(value, recordings=recordings)
    return value.copy(deep=False) if isinstance(value, pd.DataFrame) else value
