"""From overrides to one resolved config. Nothing here loads data or a heavy library."""

import copy
import shlex
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import platformdirs
from hydra.core.override_parser.types import Override
from hydra.core.utils import setup_globals
from omegaconf import OmegaConf

from runner.config import values
from runner.config.corpus_nodes import corpora_node, corpus_node, named_options
from runner.config.draft import Draft
from runner.config.files import ConfigFiles, Layer, warn_once
from runner.config.groups import GROUPS, JOINERS, PIPELINE_GROUPS, Config, shipped
from runner.config.hydra_settings import Place, below, fill_in, require_honoured
from runner.config.object_nodes import group_node
from runner.config.objects import Objects, is_token, shown
from runner.config.overrides import parse
from runner.config.settings import KNOWN_KEYS, REQUIRED_KEYS
from runner.core.errors import ConfigError, suggest
from runner.core.nested import dotted
from runner.tracking.store_address import without_password

__all__ = ["GROUPS", "PIPELINE_GROUPS", "Composer", "Config", "shipped"]

_PARAMS = "hydra.sweeper.params"
_MAPPINGS = ("analyses", "cache", "tracking")


@dataclass(frozen=True)
class _Composed:
    """What the files give for one choice of groups. It includes the key `hydra`."""

    config: Config
    layers: list[Layer]


class Composer:
    """Hydra composes each choice of groups once, and values are then set on copies of that.

    This makes a sweep's configs cheap, and lets a setting that the YAML omits be given without `+`.
    """

    folder_suffix = ""
    """Added to the name of a run's default folder."""

    def __init__(
        self,
        config_dirs: Sequence[str | Path] = (),
        config_name: str | None = None,
        config_path: str | Path | None = None,
    ) -> None:
        self.files = ConfigFiles(config_dirs, config_name, config_path)
        self.config_dirs, self.search_path = self.files.config_dirs, self.files.search_path
        self.objects, self.place = Objects(), Place()
        self._composed: dict[tuple[str, ...], _Composed] = {}
        self._own_groups: dict[str, bool] = {}
        self._resolver_cache: dict[str, Any] = defaultdict(dict)
        warn_once.cache_clear()
        self.register()

    def register(self) -> None:
        """Prepare this process, which need not be the one that made the composer."""
        setup_globals()
        OmegaConf.register_new_resolver("user_cache", _user_cache, replace=True)
        self.files.import_from_own_folders()

    def at(self, place: Place) -> Self:
        """The composer for one job."""
        placed = copy.copy(self)
        placed.place = place
        return placed

    def options(self, group: str) -> dict[str, Path]:
        """The file of each option of a group."""
        return self.files.options(group)

    def compose(self, overrides: Sequence[str], complete: bool = True) -> Config:
        """The resolved config. `choices` names the option taken in each group."""
        return self.draft(overrides).resolved(complete)

    def draft(self, overrides: Sequence[str]) -> Draft:
        draft = self._draft(overrides)
        sweep = draft.config["sweep"]
        if (variant := sweep["variant"]) is None:
            return draft
        variants = {str(name): items for name, items in sweep["variants"].items()}
        if str(variant) not in variants:
            raise ConfigError(f"There is no variant '{variant}'. {suggest(str(variant), variants)}")
        # Last, or a job could carry the name of a variant that it is not.
        return self._draft([*overrides, *(variants[str(variant)] or ())])

    def sweep_settings(self, overrides: Sequence[str]) -> tuple[Config, Config]:
        """The `sweep` key and Hydra's own settings, unresolved."""
        draft = self._draft(overrides)
        return draft.config["sweep"], draft.hydra | {"mode": draft.asked.get("mode")}

    def require_used(self, overrides: Sequence[str]) -> None:
        """Refuse a top-level key that is neither the runner's nor serves an interpolation."""
        draft = self.draft(overrides)
        if draft.config.keys() - KNOWN_KEYS:
            typed = self.all_typed(overrides)
            added = {
                text.lstrip("+").split("=")[0].split(".")[0] for text in typed if text[0] == "+"
            }
            draft.require_used(KNOWN_KEYS, added, self.files.own_text)

    def command(self, overrides: Sequence[str], multirun: bool = False) -> str:
        """What to type into a shell for these overrides."""
        words = [*self.command_start(), *["-m"] * multirun, *overrides]
        return shlex.join(["python", "-m", "runner", *map(without_password, words)])

    def command_start(self) -> list[str]:
        return self.files.flags()

    def all_typed(self, overrides: Sequence[str]) -> list[str]:
        """All the overrides that lead from the files to the config."""
        return list(overrides)

    def for_hydra(self, overrides: Sequence[str]) -> list[str]:
        """Those that choose files or set Hydra's own keys, as Hydra would need them."""
        parsed = parse(overrides)
        last = {o.get_key_element().lstrip("+~"): o for o in parsed if self._chooses(o, overrides)}
        return [text for o in last.values() for text in self._checked(o, overrides)]

    def _draft(self, overrides: Sequence[str]) -> Draft:
        parsed = parse(overrides)
        composed = self._files(overrides)
        config = copy.deepcopy(composed.config)
        for group, override in {o.key_or_group: o for o in parsed if _picks_option(o)}.items():
            if isinstance(value := override.value(), list) and group in JOINERS:
                self._join(config, group, list(map(str, value)))
            elif self._names_corpora(group, value, overrides):
                self._join_corpora(config, group, named_options(group, value), overrides)
            elif is_token(value):
                config[group] = group_node(group, self.objects, str(value), config[group])
                config["choices"][group] = shown(value)
        settings = [o for o in parsed if not self._chooses(o, overrides)]
        for override in settings:
            values.apply(config, override, self.objects)
        values.drop_former_settings(config, [*composed.layers, values.as_layer(settings)])
        if lacking := [key for key in REQUIRED_KEYS if key not in config]:
            raise ConfigError(
                f"Every run needs {lacking[0]}. Give it a value, or leave it as it is."
            )
        config["analyses"] = config["analyses"] or {}
        if flat := [key for key in _MAPPINGS if not isinstance(config[key], dict)]:
            raise ConfigError(f"{flat[0]} holds settings. Set them as {flat[0]}.NAME=VALUE.")
        if not isinstance(config["sweep"], dict) or "variant" not in config["sweep"]:
            raise ConfigError("sweep takes the keys grid, variants, variant and analyses.")
        hydra = config.pop("hydra")
        hydra["runtime"]["choices"] |= config["choices"]
        typed = values.as_layer([o for o in parsed if o.key_or_group.startswith("hydra.")])
        named = {
            k for own in (*composed.layers, typed) for k in dotted(own.values.get("hydra") or {})
        }
        copied = [f"job.env_set.{name}" for name in hydra["job"]["env_copy"]]
        asked = {k: own for k, own in dotted(hydra).items() if below(k, named) and k not in copied}
        require_honoured(asked, hydra["runtime"]["choices"])
        fill_in(hydra, asked, parse(self.all_typed(overrides)), self.place)
        return Draft(config, hydra, asked, self._resolver_cache)

    def _files(self, overrides: Sequence[str]) -> _Composed:
        chosen = tuple(self.for_hydra(overrides))
        if chosen not in self._composed:
            config, layers = self.files.load(chosen)
            choices = config["hydra"]["runtime"]["choices"]
            config["choices"] = {group: choices.get(group) for group in GROUPS}
            if config.pop("experiment", None):
                raise ConfigError(
                    f"The preset '{choices.get('experiment')}' would change nothing. Make "
                    "'# @package _global_' its first line."
                )
            for group in GROUPS:
                if choices.get(group) == "???":
                    raise ConfigError(f"This config leaves the {group} open. Add {group}=NAME.")
                if group != "experiment":
                    config[group] = {} if config.get(group) is None else config[group]
                if isinstance(config.get(group), str):
                    raise ConfigError(
                        f"A file chooses a {group} in its defaults list, as in "
                        f"'- override /{group}: {config[group]}'."
                    )
                names = [own.name.partition("/")[2] for own in layers if own.group == group]
                if names[1:] and group != "experiment":
                    self._join_listed(config, group, names, layers)
            self._composed[chosen] = _Composed(config, layers)
        return self._composed[chosen]

    def _join_listed(
        self, config: Config, group: str, names: list[str], layers: list[Layer]
    ) -> None:
        """For a list in a file's defaults, whose options Hydra has merged into one."""
        if group not in JOINERS:
            raise ConfigError(f"A defaults list names several options of {group}. Choose one.")
        self._join(config, group, names)
        for layer in layers:
            if not layer.name.startswith(f"{group}/") and layer.values.get(group):
                config[group] = values.merged(config[group], layer.values[group])

    def _join(self, config: Config, group: str, names: list[str]) -> None:
        parts = {
            shown(name): self.objects.node(name)
            if is_token(name)
            else copy.deepcopy(self._files([f"{group}={name}"]).config[group])
            for name in names
        }
        parts = {name: node for name, node in parts.items() if node}
        config[group] = {"_target_": JOINERS[group], "order": list(parts), **parts} if parts else {}
        config["choices"][group] = "+".join(shown(names))

    def _names_corpora(self, group: str, value: Any, overrides: Sequence[str]) -> bool:
        """Whether this is a list of datasets, or names a dataset as `extra_data`."""
        if group not in ("dataset", "extra_data") or not value:
            return False
        if isinstance(value, list):
            return True
        is_plain = group == "dataset" or is_token(value) or value in self.options(group)
        return not is_plain and value not in self.files.option_names(group, overrides)

    def _join_corpora(
        self, config: Config, group: str, named: dict[str, str], overrides: Sequence[str]
    ) -> None:
        places = [text for text in overrides if "hydra.searchpath=" in text]

        def node_of(option: str, group: str = "dataset") -> Config:
            chosen = "table" if is_token(option) else option
            node = copy.deepcopy(self._files([*places, f"{group}={chosen}"]).config[group])
            return group_node(group, self.objects, option, node) if is_token(option) else node

        if group == "dataset":
            config[group] = corpora_node(list(named), lambda name: node_of(named[name]))
        else:
            config[group] = {}
            for name, option in named.items():
                is_own = name == option and option in self.options(group)
                config[group] |= (
                    node_of(option, group) if is_own else {name: corpus_node(node_of(option))}
                )
        config["choices"][group] = "+".join(named)

    def _chooses(self, override: Override, overrides: Sequence[str]) -> bool:
        """Whether it is Hydra's to apply."""
        key = override.key_or_group
        if key.startswith(("hydra.", "hydra/")):
            return not below(key, [_PARAMS])
        if key in KNOWN_KEYS or "." in key or isinstance(override.value(), dict):
            return _picks_option(override)
        if key not in self._own_groups:
            self._own_groups[key] = bool(self.files.option_names(key, overrides))
        return self._own_groups[key]

    def _checked(self, override: Override, overrides: Sequence[str]) -> list[str]:
        group, value = override.key_or_group, override.value()
        if group not in GROUPS:
            return [str(override.input_line)]
        if override.package is not None:
            raise ConfigError(
                f"'{override.input_line}' puts a group elsewhere, which only a YAML file can do. "
                f"Set {override.package}._target_ and its settings, or write a preset."
            )
        options = list(self.options(group))
        if override.is_delete() or value is None or value == []:
            if group == "experiment" and self._files([]).config["choices"][group]:
                return ["~experiment"]
            if group != "experiment" and "none" not in options:
                raise ConfigError(f"Every run needs a {group}. {suggest('', options)}")
            return [] if group == "experiment" else [f"{group}=none"]
        if self._names_corpora(group, value, overrides):
            known = [*options, *self.files.option_names("dataset", overrides)]
            first, *others = named_options(group, value).values()
            for name in (first, *others):
                if not is_token(name) and name not in known:
                    raise ConfigError(f"There is no {group} '{name}'. {suggest(name, known)}")
            if group == "extra_data":
                return ["extra_data=none"]
            return [f"dataset={'table' if is_token(first) else first}"]  # for its defaults
        names = list(map(str, value if isinstance(value, list) and group in JOINERS else [value]))
        if len(set(names)) < len(names):
            raise ConfigError(f"'{override.input_line}' names an option twice.")
        for name in names:
            if is_token(name):
                self.objects.node(name)
            elif name not in options and name not in self.files.option_names(group, overrides):
                raise ConfigError(f"There is no {group} '{name}'. {suggest(name, options)}")
        if is_token(names[0]):  # data in memory is treated as a table is, with no defaults
            return ["dataset=table"] if group == "dataset" else []
        return [f"{group}={names[0]}"]


def _picks_option(override: Override) -> bool:
    return override.key_or_group in GROUPS and not isinstance(override.value(), dict)


def _user_cache(folder: str) -> str:
    return str(platformdirs.user_cache_path("biosignal-runner") / folder)
