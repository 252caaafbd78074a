"""Set values in a composed config, and drop the settings of a part whose `_target_` has changed."""

import copy
from collections.abc import Iterator, Sequence
from typing import Any

from hydra.core.override_parser.types import Override

from runner.config.files import Layer
from runner.config.groups import GROUPS, Config
from runner.config.objects import OBJECT, Objects
from runner.core.errors import ConfigError, suggest
from runner.core.nested import dotted

SPACES = (["sweep", "grid"], ["tuning", "space"], ["hydra", "sweeper", "params"])
"""Mappings whose own keys hold dots."""
SEAL_SETTINGS = ("sealed", "copies", "permutations", "interval_width")
"""They hold for whichever validation scheme is chosen."""
Path = tuple[str, ...]


def path_of(key: str) -> list[str]:
    parts = key.split(".")
    for space in SPACES:
        if parts[: len(space)] == space and parts != space:
            return [*space, ".".join(parts[len(space) :])]
    return parts


def apply(config: Config, override: Override, objects: Objects | None = None) -> None:
    key, value = override.key_or_group, copy.deepcopy(override.value())
    *parents, last = path = path_of(key)
    if override.package is not None:
        raise ConfigError(f"'{override.input_line}' names a package, but {key} is not a group.")
    adds = override.is_add() or override.is_force_add()
    if (path[0] not in config and not adds) or path[0] == "choices":
        raise ConfigError(f"There is no setting '{key}'. {suggest_key(key, config)}")
    if objects is not None and not any(path[: len(space)] == space for space in SPACES):
        value = objects.with_nodes(value)
    node: Any = config
    try:
        for part in parents:
            if isinstance(node, dict) and node.get(part) is None:
                node[part] = {}
            node = node[int(part)] if isinstance(node, list) else node[part]
        place = int(last) if isinstance(node, list) else last
        if not override.is_delete():
            node[place] = merged(node.get(last), value) if isinstance(node, dict) else value
            return
        removed = node.pop(place)
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise ConfigError(f"There is no setting '{key}'. {suggest(key, dotted(config))}") from error
    if value is not None and value != removed:
        raise ConfigError(f"'{override.input_line}' removes nothing: {key} is {removed}.")


def merged(old: Any, new: Any) -> Any:
    """Mappings merge, as in Hydra. An empty one clears, and an object replaces."""
    if not (isinstance(old, dict) and isinstance(new, dict) and new) or OBJECT in new:
        return new
    kept = {} if OBJECT in old and "_target_" in new else old
    return kept | {key: merged(kept.get(key), value) for key, value in new.items()}


def as_layer(overrides: Sequence[Override]) -> Layer:
    """What these overrides set, as if a file had."""
    values: Config = {}
    for override in overrides:
        value = override.value()
        for part in reversed(path_of(override.key_or_group)):
            value = {part: value}
        values = values if override.is_delete() else merged(values, value)
    return Layer("the command", values, is_users=True)


def drop_former_settings(config: Config, layers: Sequence[Layer]) -> None:
    """Where a user has replaced a `_target_`, the former one's settings go.

    They stay only if the new one takes them all, as one kind of forest takes another's.
    """
    former: dict[Path, set[str]] = {}
    so_far: dict[Path, Config] = {}
    for layer in layers:
        for path, node in _mappings(layer.values, ()):
            earlier = so_far.setdefault(path, {})
            targets = [own["_target_"] for own in (earlier, node) if "_target_" in own]
            if layer.is_users and targets[1:] and targets[0] != targets[1]:
                former[path] = set(earlier)
            former.get(path, set()).difference_update(node)
            earlier |= node
    for path, names in former.items():
        node = dict(_mappings(config, ())).get(path, {})
        names &= node.keys() - {"_defaults_", *(SEAL_SETTINGS if path == ("validation",) else ())}
        if names and "_target_" in node and not names <= _settings_of(node["_target_"], path):
            for name in names:
                del node[name]
            if len(path) == 1 and path[0] in GROUPS:
                config["choices"][path[0]] = str(node["_target_"]).rpartition(".")[2]


def suggest_key(key: str, config: Config) -> str:
    keys = [name for name in dotted(config) if not name.startswith("choices")]
    if same_ending := [name for name in keys if name.endswith(f".{key}")]:
        return f"Did you mean '{same_ending[0]}'?"
    if key in ("n_clusters", "routing"):
        return f"Did you mean 'clustering.{key}'?"
    return suggest(key, keys if "." in key else [*GROUPS, *keys])


def _mappings(node: Any, path: Path) -> Iterator[tuple[Path, Config]]:
    if isinstance(node, dict):
        yield path, node
        for name, value in node.items():
            yield from _mappings(value, (*path, name))


def _settings_of(target: Any, path: Path) -> set[str]:
    from runner.config.targets import locate, settings_of

    return set() if "${" in str(target) else settings_of(locate(target, ".".join(path)))
