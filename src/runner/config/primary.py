"""A user's own primary config, as `--config-name` names it, completed by the runner's defaults.

Hydra would take it as the whole config. So that a few lines will do, its defaults list is spliced
with the runner's, in the order that datasets and presets rely on.
"""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from hydra.core.config_store import ConfigStore
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from runner.config.groups import GROUPS, Config, shipped
from runner.core.errors import ConfigError

OWN_VALUES = "_own_"
"""Starts the names under which the values of a user's primary config are stored for Hydra."""
_SHIPPED = object()


@dataclass(frozen=True)
class Primary:
    name: str
    """As Hydra knows it."""
    choices: dict[str, str | None]
    """Names for the groups whose parts it spells out itself."""


@dataclass(frozen=True)
class _Values:
    file: str
    values: Config


def own_primary(
    name: str, folders: Sequence[Path], shadows: bool, chosen: Sequence[str]
) -> Primary:
    """`shadows` says whether a config.yaml in the first folder hides the runner's."""
    typed = {text.lstrip("+~").partition("=")[0] for text in chosen}
    entries = list(_flattened(name, folders, shadows, ()))
    keys = _read(shipped("conf") / "config.yaml")
    usual = {g: o for entry in keys.pop("defaults") if entry != "_self_" for g, o in entry.items()}
    listed = {group: entry[key] for entry in entries for key, group in _group_in(entry)}
    choices: dict[str, str | None] = {}
    top: Config = {}
    for values in (entry.values for entry in entries if isinstance(entry, _Values)):
        choices |= _spelled_out(values, typed, listed)
        if "searchpath" in (values.get("hydra") or {}):  # which Hydra takes only from the top
            top = {"hydra": {"searchpath": values["hydra"].pop("searchpath")}}
    options = usual | dict.fromkeys(choices) | listed
    order = _in_order(entries, list(usual), list(listed))
    defaults: list[Any] = ["_self_", _stored("_defaults", keys)]
    for entry in order:
        if isinstance(entry, _Values):
            defaults.append(_stored(f"{OWN_VALUES}{entry.file}", entry.values))
        else:
            defaults.append({entry[0]: options[entry[0]]} if isinstance(entry, tuple) else entry)
    overriding = [entry for entry in defaults if _is_override(entry)]
    if "experiment" not in typed and not options["experiment"]:
        # What the user chose beats a dataset's defaults, unless it merely repeats the runner's.
        names = list(listed)
        late = names[names.index("dataset") + 1 :] if "dataset" in names else []
        taken = {key.split()[-1].lstrip("/") for entry in overriding for key in entry}
        overriding += [
            {f"override {group}": option}
            for group, option in listed.items()
            if (option != usual[group] or group in late)
            and group not in (*taken, "dataset", "experiment")
        ]
    defaults = [entry for entry in defaults if not _is_override(entry)] + overriding
    return Primary(_stored(name, {"defaults": defaults, **top}), choices)


def _flattened(
    name: str, folders: Sequence[Path], shadows: bool, parents: tuple[str, ...]
) -> Iterator[Any]:
    """A file's defaults list, with the user's other top-level files spelled out in it."""
    searched = folders[: shadows and name not in parents] if name == "config" else folders
    path = next((p for p in (f / f"{name}.yaml" for f in searched) if p.is_file()), None)
    if path is None:
        yield _SHIPPED if name == "config" else name
        return
    if name in parents:
        raise ConfigError(f"{path} is among its own defaults.")
    values = _read(path)
    defaults = values.pop("defaults", None) or []
    if not isinstance(defaults, list):
        raise ConfigError(f"In {path}, defaults must be a list.")
    for entry in defaults if "_self_" in defaults else [*defaults, "_self_"]:
        if entry == "_self_":
            yield _Values(name, values)
        elif isinstance(entry, str) and not set(entry.lstrip("/")) & set("/@"):
            other = entry.lstrip("/").removesuffix(".yaml")
            yield from _flattened(other, folders, shadows, (*parents, name))
        else:
            yield entry


def _spelled_out(values: Config, typed: set[str], listed: Config) -> dict[str, str | None]:
    """The groups for which the file is the option, as in a run's config.yaml."""
    named, choices = values.pop("choices", None) or {}, {}
    for group in GROUPS:
        node = values.get(group)
        target = node.get("_target_") if isinstance(node, dict) else None
        if isinstance(node, str):
            raise ConfigError(f"Choose a {group} in the defaults list, as in '- {group}: {node}'.")
        if group in typed and (target or group in named):
            values.pop(group, None)
        elif group in named or (target and group not in listed):
            choices[group] = named.get(group, str(target).rpartition(".")[2])
    return choices


def _in_order(entries: list[Any], groups: list[str], listed: list[str]) -> list[Any]:
    """Groups, as 1-tuples, among the other entries: a dataset after the rest, then a preset."""
    items: list[Any] = []
    for entry in entries:
        if entry is _SHIPPED:
            items += [(group,) for group in ("dataset", "experiment") if group not in listed]
        else:
            items.append(next(((group,) for _, group in _group_in(entry)), entry))
    place = items.index(("dataset",)) if ("dataset",) in items else 0
    late = [(group,) for group in ("dataset", "experiment")]
    before = [item for item in items[:place] if item not in late]
    after = [item for item in items[place:] if not isinstance(item, tuple) or item == late[1]]
    rest = [(group,) for group in groups if (group,) not in (*before, *late)]
    return [*rest, *before, late[0], *after, *([] if late[1] in after else late[1:])]


def _group_in(entry: Any) -> list[tuple[str, str]]:
    """The key and the group, if the entry chooses an option of one of the runner's groups."""
    keys = list(entry) if isinstance(entry, dict) else []
    named = [(key, str(key).removeprefix("optional ").lstrip("/")) for key in keys]
    return [(key, group) for key, group in named if group in GROUPS]


def _is_override(entry: Any) -> bool:
    return isinstance(entry, dict) and any(str(key).startswith("override ") for key in entry)


def _read(path: Path) -> Config:
    try:
        values: Any = OmegaConf.to_container(OmegaConf.load(path))
    except (yaml.YAMLError, OmegaConfBaseException, UnicodeDecodeError) as error:
        raise ConfigError(f"Cannot read {path}: {' '.join(str(error).split())}") from error
    if not isinstance(values, dict):
        raise ConfigError(f"{path} must hold keys and values.")
    return values


def _stored(label: str, values: Config) -> str:
    name = f"{label.replace('/', '_')}_{hashlib.sha256(repr(values).encode()).hexdigest()[:8]}"
    ConfigStore.instance().store(name, OmegaConf.create(values))
    return name
