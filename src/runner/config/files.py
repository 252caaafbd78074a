"""The YAML files that a config is composed from, and Hydra's reading of them."""

import logging
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import yaml
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from runner.config.groups import GROUPS, Config, shipped
from runner.config.primary import OWN_VALUES, Primary, own_primary
from runner.core.errors import ConfigError, suggest
from runner.libraries.hydra import LoadedConfig, ObservedLoader, create_config_search_path

log = logging.getLogger(__name__)

FAILURES = (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, KeyError)
"""What Hydra raises for a mistake in a file or an override."""


@dataclass(frozen=True)
class Layer:
    """What one file adds to a config."""

    name: str
    values: Config
    is_users: bool
    group: str | None = None
    """Set if the primary config chose it as this group's option."""


class ConfigFiles:
    """`config_path` is searched before the runner's own folder, and `config_dirs` after it."""

    def __init__(
        self,
        config_dirs: Sequence[str | Path] = (),
        config_name: str | None = None,
        config_path: str | Path | None = None,
    ) -> None:
        self.config_dirs = [_folder(folder, "--config-dir") for folder in config_dirs]
        self.config_path = _folder(config_path, "--config-path") if config_path else None
        self.config_name = config_name.removesuffix(".yaml") if config_name else None
        self.search_path = create_config_search_path(str(shipped("conf")))
        if self.config_path:
            self.search_path.prepend("main", f"file://{self.config_path}", SearchPathQuery("main"))
        for folder in reversed(self.config_dirs):
            self.search_path.append("command-line", f"file://{folder}", _after_shipped())
        self.own_folders = [*filter(None, [self.config_path]), *self.config_dirs]
        self.import_from_own_folders()

    def import_from_own_folders(self) -> None:
        """For a plug-in's module beside its YAML."""
        sys.path += [str(folder) for folder in self.own_folders if str(folder) not in sys.path]

    def flags(self) -> list[str]:
        """As they would be typed."""
        named = [("--config-path", self.config_path), ("--config-name", self.config_name)]
        named += [("--config-dir", folder) for folder in self.config_dirs]
        return [word for flag, value in named if value for word in (flag, str(value))]

    def options(self, group: str) -> dict[str, Path]:
        """The file of each option of a group."""
        found: dict[str, Path] = {}
        for folder in self._folders_of(group):
            found = dict(_yaml_files(folder)) | found
        return dict(sorted(found.items()))

    def option_names(self, group: str, overrides: Sequence[str] = ()) -> list[str]:
        """Also those that `hydra.searchpath`, or one of Hydra's plug-ins, brings."""
        places = [text for text in overrides if "hydra.searchpath=" in text]
        try:
            more = self.loader().get_group_options(
                group, config_name=self.primary([]).name, overrides=places
            )
        except FAILURES as error:
            raise ConfigError(short(error)) from error
        return sorted({*self.options(group), *more})

    def loader(self) -> "_Loader":
        return _Loader(self.search_path)

    def primary(self, chosen: Sequence[str]) -> Primary:
        """The config that composition starts from, given the groups that were chosen by hand."""
        name = self.config_name or "config"
        folders = (
            self.own_folders if name != "config" else self.own_folders[: bool(self.config_path)]
        )
        if any((folder / f"{name}.yaml").is_file() for folder in folders):
            return own_primary(name, self.own_folders, bool(self.config_path), chosen)
        if name != "config":
            names = [path.stem for folder in self.own_folders for path in folder.glob("*.yaml")]
            raise ConfigError(
                f"There is no config '{name}'. "
                + (suggest(name, names) or "Name its folder with --config-path.")
            )
        return Primary("config", {})

    def load(self, chosen: Sequence[str]) -> tuple[Config, list[Layer]]:
        """The unresolved config for these overrides of Hydra's, and the layers that make it up."""
        if self.own_folders or any("experiment" in text or "searchpath" in text for text in chosen):
            register_presets()
        primary, loader = self.primary(chosen), self.loader()
        try:
            config = plain(loader.load_configuration(primary.name, list(chosen), RunMode.MULTIRUN))
        except FAILURES as error:
            raise ConfigError(short(error)) from error
        config["hydra"]["runtime"]["choices"] |= primary.choices
        config["hydra"]["job"]["config_name"] = self.config_name or "config"
        self._warn_of_hidden_files(config["hydra"]["runtime"]["choices"])
        return config, loader.layers

    @cached_property
    def own_text(self) -> str:
        """All the user's YAML in the places where Hydra would look."""
        places = ["*.yaml", *(f"{group}/**/*.yaml" for group in GROUPS)]
        paths = [path for f in self.own_folders for place in places for path in f.glob(place)]
        return "\n".join(path.read_text(encoding="utf-8", errors="replace") for path in paths)

    def _folders_of(self, group: str) -> list[Path]:
        """In the order in which Hydra searches them."""
        own = [folder / group for folder in self.own_folders]
        if group == "experiment":
            return [*own, shipped("experiments")]
        first = bool(self.config_path)
        return [*own[:first], shipped("conf") / group, *own[first:]]

    def _warn_of_hidden_files(self, choices: Config) -> None:
        for group in GROUPS[1:] if self.config_dirs else ():
            name = f"{group}/{choices.get(group)}.yaml"
            for path in (folder / name for folder in self.config_dirs):
                if path.is_file() and (shipped("conf") / name).is_file():
                    warn_once(
                        f"{path} is not read, as the runner has an option of that name. Rename "
                        "it, or give its folder as --config-path."
                    )


class _Loader(ObservedLoader):
    """Notes what each file contributed, which the composed config no longer tells."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.layers: list[Layer] = []

    def on_load(self, config: LoadedConfig) -> None:
        name, is_file = config.name, not config.source.startswith("structured")
        is_hydras = config.provider == "hydra" or (name.startswith("hydra/") and not is_file)
        is_shipped = config.source.removeprefix("file://") == str(shipped("conf"))
        if not is_hydras:
            is_users = name.startswith(OWN_VALUES) or (is_file and not is_shipped)
            group = name.partition("/")[0]
            chosen = "/" not in str(config.parent) and config.package in (group, "")
            self.layers.append(
                Layer(name, plain(config.values), is_users, group if chosen else None)
            )


def plain(config: Any) -> Config:
    values: Any = OmegaConf.to_container(config, resolve=False, enum_to_str=True)
    return dict(values)


def short(error: BaseException) -> str:
    if isinstance(error, KeyError) and not isinstance(error, OmegaConfBaseException):
        return f"hydra.job.env_copy names {error}, which is not set."
    text = " ".join(str(error).partition("Config search path")[0].split())
    cause = error.__cause__
    if (isinstance(cause, OmegaConfBaseException) and text.startswith("Error merging")) or not text:
        text = f"{text}: {str(cause).splitlines()[0]}".lstrip(": ")
    if re.search(r"Could not override '\w+@(experiment|dataset)\.", text):
        return text.partition("Did you mean")[0] + "Start that file with '# @package _global_'."
    return re.sub(r"^In '(\w+)_[0-9a-f]{8}'", r"In '\1'", text)  # as a primary config is stored


@cache
def warn_once(text: str) -> None:
    log.warning("warning: %s", text)


@cache
def register_presets() -> None:
    """Hydra names a group after its folder, so `experiments/` is registered as `experiment`."""
    for name, path in _yaml_files(shipped("experiments")):
        group, _, option = f"experiment/{name}".rpartition("/")
        ConfigStore.instance().store(option, OmegaConf.load(path), group, package="_global_")


def _after_shipped() -> SearchPathQuery:
    return SearchPathQuery("main", str(shipped("conf")))


def _folder(given: str | Path, flag: str) -> Path:
    folder = Path(str(given).removeprefix("file://")).expanduser().resolve()
    if not folder.is_dir():
        raise ConfigError(f"{flag} {folder} is not a folder.")
    return folder


def _yaml_files(folder: Path) -> Iterator[tuple[str, Path]]:
    for path in folder.rglob("*.yaml"):
        yield path.relative_to(folder).with_suffix("").as_posix(), path
