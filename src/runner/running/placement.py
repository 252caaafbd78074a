"""The folder of a run or a sweep."""

from collections.abc import Sequence
from pathlib import Path

from runner.config.composer import Composer
from runner.config.hydra_settings import awaits_folder
from runner.config.overrides import parse
from runner.config.plan import Plan
from runner.core.errors import ConfigError
from runner.storage.folders import default_folder


def output_folder(plan: Plan, name: str, identity: str) -> Path:
    chosen = plan.options.output_dir
    folder = default_folder(name, identity) if chosen is None else Path(chosen).expanduser()
    return folder.resolve()


def chosen_folder(
    plan: Plan, composer: Composer, overrides: Sequence[str], key: str
) -> Path | None:
    """The folder that Hydra's `key` names, unless a typed `output_dir` overrules a file's."""
    named, own = composer.draft(overrides).hydra_value(key), plan.options.output_dir
    if awaits_folder([named, own]):
        raise ConfigError(f"The folder '{own or named}' depends on itself. Name another.")
    if named is None:
        return None
    folder = Path(str(named)).expanduser().resolve()
    if own is None or Path(own).expanduser().resolve() == folder:
        return folder
    typed = {override.key_or_group for override in parse(overrides)}
    if ("output_dir" in typed) == (f"hydra.{key}" in typed):
        raise ConfigError(f"output_dir is '{own}', but hydra.{key} is '{named}'. Set only one.")
    return None if "output_dir" in typed else folder
