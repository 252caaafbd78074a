"""From overrides to one resolved config. Nothing here loads data or a heavy library."""

import copy
import sys
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs
import yaml
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.types import Override
from hydra.core.utils import setup_globals
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from runner.config.overrides import parse
from runner.core.errors import ConfigError, suggest
from runner.core.nested import dotted

PIPELINE_GROUPS = (
    *("preprocessing", "windowing", "normalization", "features", "selection"),
    *("clustering", "model", "decoder", "augmentation"),
)
GROUPS = ("experiment", "dataset", *PIPELINE_GROUPS, "validation", "tuning", "extra_data")
Config = dict[str, Any]
_JOINERS = {
    "preprocessing": "runner.signal.preprocessing.chain",
    "features": "runner.features.combined.combine",
}
"""The groups that take a list of options, with the function that makes one part of them."""


def shipped(folder: str) -> Path:
    """`conf` or `experiments`: inside the package when installed, beside `src` in a checkout."""
    package = Path(__file__).parents[1]
    return package / folder if (package / folder).is_dir() else package.parents[1] / folder


class Composer:
    """Hydra composes each choice of groups once, and values are then set on copies of that.

    This makes a sweep's configs cheap, and lets a setting that the YAML omits be given without `+`.
    """

    def __init__(self, config_dirs: Sequence[str | Path] = ()) -> None:
        self.config_dirs = [Path(folder).expanduser().resolve() for folder in config_dirs]
        setup_globals()
        OmegaConf.register_new_resolver("user_cache", _user_cache, replace=True)
        self.search_path = create_config_search_path(str(shipped("conf")))
        for folder in self.config_dirs:
            if not folder.is_dir():
                raise ConfigError(f"--config-dir {folder} is not a folder.")
            self.search_path.prepend("command-line", f"file://{folder}", SearchPathQuery("schema"))
            if str(folder) not in sys.path:  # for a plug-in's module beside its YAML
                sys.path.append(str(folder))
        self._composed: dict[tuple[str, ...], tuple[Config, Config]] = {}

    def options(self, group: str) -> dict[str, Path]:
        """The file of each option of a group."""
        own = shipped("experiments") if group == "experiment" else shipped("conf") / group
        folders = [*(folder / group for folder in self.config_dirs), own]
        return dict(sorted(item for folder in folders for item in _yaml_files(folder)))

    def compose(self, overrides: Sequence[str]) -> Config:
        """The resolved config. `choices` names the option taken in each group."""
        config = self._compose(overrides)
        if (variant := config["sweep"]["variant"]) is not None:
            variants = {str(name): items for name, items in config["sweep"]["variants"].items()}
            if str(variant) not in variants:
                raise ConfigError(
                    f"There is no variant '{variant}'. {suggest(str(variant), variants)}"
                )
            # Last, or a job could carry the name of a variant that it is not.
            config = self._compose([*overrides, *(variants[str(variant)] or ())])
        try:
            resolved: Any = OmegaConf.to_container(
                OmegaConf.create(config), resolve=True, throw_on_missing=True
            )
        except OmegaConfBaseException as error:
            if "Missing mandatory" in str(error):
                raise ConfigError(f"{error.full_key} must be set: {error.full_key}=...") from error
            raise ConfigError(f"{error.full_key}: {str(error).splitlines()[0]}") from error
        return dict(resolved)

    def sweep_settings(self, overrides: Sequence[str]) -> tuple[Config, Config]:
        """The `sweep` key and Hydra's own settings, unresolved."""
        return self._compose(overrides)["sweep"], self._groups(parse(overrides))[1]

    def _compose(self, overrides: Sequence[str]) -> Config:
        parsed = parse(overrides)
        config = copy.deepcopy(self._groups(parsed)[0])
        for override in parsed:
            if not _for_hydra(override):
                _apply(config, override)
        if not isinstance(config.get("sweep"), dict) or "variant" not in config["sweep"]:
            raise ConfigError("sweep takes the keys grid, variants, variant and analyses.")
        return config

    def _groups(self, parsed: Sequence[Override]) -> tuple[Config, Config]:
        last = {o.key_or_group: o for o in parsed if _for_hydra(o)}
        chosen = tuple(self._checked(override) for override in last.values())
        lists = {g: names for g in _JOINERS if g in last and (names := _listed(last[g]))}
        key = (*chosen, *map(str, lists.items()))
        if key not in self._composed:
            if "experiment" in last:
                _register_presets()
            try:
                composed = ConfigLoaderImpl(self.search_path).load_configuration(
                    "config", list(chosen), RunMode.MULTIRUN
                )
            except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
                raise ConfigError(_short(error)) from error
            config = _plain(composed)
            hydra = config.pop("hydra")
            config["choices"] = {group: hydra["runtime"]["choices"].get(group) for group in GROUPS}
            for group, names in lists.items():
                config[group], config["choices"][group] = (
                    self._joined(group, names),
                    "+".join(names),
                )
            self._composed[key] = config, hydra
        return self._composed[key]

    def _joined(self, group: str, names: list[str]) -> Config:
        parts = {name: self._groups(parse([f"{group}={name}"]))[0][group] for name in names}
        parts = {name: copy.deepcopy(node) for name, node in parts.items() if node}
        return {"_target_": _JOINERS[group], "order": list(parts), **parts} if parts else {}

    def _checked(self, override: Override) -> str:
        group = override.key_or_group
        if group not in GROUPS:
            return str(override.input_line)
        if override.package is not None:
            raise ConfigError(
                f"'{override.input_line}' puts a group elsewhere, which only a YAML file can do. "
                f"Set {override.package}._target_ and its settings, or write a preset."
            )
        names = _listed(override) if group in _JOINERS else []
        if len(set(names)) < len(names):
            raise ConfigError(f"'{override.input_line}' names an option twice.")
        option, options = str(names[0] if names else override.value()), self.options(group)
        if option not in options:
            raise ConfigError(f"There is no {group} '{option}'. {suggest(option, options)}")
        return f"{group}={option}"


def set_values(config: Config, overrides: Sequence[str]) -> None:
    """Apply overrides that choose no group to a config that is already composed."""
    for override in parse(overrides):
        _apply(config, override)


def _listed(override: Override) -> list[str]:
    value = override.value()
    return list(map(str, value)) if isinstance(value, list) else []


def _for_hydra(override: Override) -> bool:
    key = override.key_or_group
    return key in GROUPS or key.startswith(("hydra.", "hydra/"))


def _apply(config: Config, override: Override) -> None:
    key = override.key_or_group
    *parents, last = key.split(".")
    if parents[:2] in (["sweep", "grid"], ["tuning", "space"]):  # whose own keys hold dots
        parents, last = parents[:2], ".".join([*parents[2:], last])
    if (root := key.split(".")[0]) not in config:
        raise ConfigError(f"There is no setting '{key}'. {_suggest_key(key, root, config)}")
    node: Any = config
    try:
        for part in parents:
            if isinstance(node, dict) and node.get(part) is None:
                node[part] = {}
            node = node[int(part)] if isinstance(node, list) else node[part]
        place = int(last) if isinstance(node, list) else last
        if override.is_delete():
            del node[place]
        elif isinstance(node, dict) and isinstance(node.get(last), dict) and override.value():
            value = override.value()
            node[last] = (
                _plain(OmegaConf.merge(node[last], value)) if type(value) is dict else value
            )
        else:
            node[place] = copy.deepcopy(override.value())
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise ConfigError(f"There is no setting '{key}'. {suggest(key, dotted(config))}") from error


def _suggest_key(key: str, root: str, config: Config) -> str:
    keys = [name for name in dotted(config) if not name.startswith("choices")]
    if same_ending := [name for name in keys if name.endswith(f".{key}")]:
        return f"Did you mean '{same_ending[0]}'?"
    if key in ("n_clusters", "routing"):
        return f"Did you mean 'clustering.{key}'?"
    return suggest(key, keys if key != root else [*GROUPS, *keys])


def _plain(config: Any) -> Config:
    plain: Any = OmegaConf.to_container(config, resolve=False)
    return dict(plain)


def _short(error: Exception) -> str:
    return " ".join(str(error).partition("Config search path")[0].split())


def _yaml_files(folder: Path) -> Iterator[tuple[str, Path]]:
    for path in folder.rglob("*.yaml"):
        yield path.relative_to(folder).with_suffix("").as_posix(), path


@cache
def _register_presets() -> None:
    """Hydra names a group after its folder, so `experiments/` is registered as `experiment`."""
    for name, path in _yaml_files(shipped("experiments")):
        group, _, option = f"experiment/{name}".rpartition("/")
        ConfigStore.instance().store(option, OmegaConf.load(path), group, package="_global_")


def _user_cache(folder: str) -> str:
    return str(platformdirs.user_cache_path("biosignal-runner") / folder)
