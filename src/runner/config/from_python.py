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
from runner.config.overrides import override_value, parse
from runner.core.dataset import Dataset
from runner.core.errors import ConfigError
from runner.core.nested import dotted

Overrides = str | Sequence[str] | Mapping[str, Any]
_LISTS = (list, tuple, range, ListConfig)


def as_overrides(given: Sequence[Overrides], composer: Composer, sweeps: bool = False) -> list[str]:
    """Objects go to the composer. If it `sweeps`, a list for a group or a number is an axis."""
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
            if sweeps and isinstance(own, list) and own:
                lists[len(texts)] = key, own
            texts.append(f"{key}={override_value(own)}")
    for place, (key, values) in sorted(lists.items(), key=lambda item: item[1][0] not in GROUPS):
        if key in GROUPS or _takes_no_list(key, texts, lists, composer):
            texts[place] = f"{key}=choice({','.join(map(override_value, values))})"
    return texts


def _takes_no_list(
    key: str, texts: list[str], lists: Mapping[int, tuple[str, Any]], composer: Composer
) -> bool:
    """Whether the setting is now a number or a flag, in the sweep's first job."""
    firsts = [
        f"{o.get_key_element()}={next(o.sweep_string_iterator())}"
        if o.is_sweep_override()
        else text
        for place, (text, o) in enumerate(zip(texts, parse(texts), strict=True))
        if (place not in lists or lists[place][0] in GROUPS)
        and (not o.is_sweep_override() or (o.is_discrete_sweep() and "glob(" not in text))
    ]
    now = dotted(composer.compose(firsts, complete=False)).get(key)
    return isinstance(now, int | float)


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
