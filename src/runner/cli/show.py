"""`--cfg` and `--info`: show what a command would be composed of, and stop."""

import logging
from collections.abc import Sequence
from typing import Any

import yaml

from runner.cli.arguments import Arguments
from runner.config.composer import Composer
from runner.config.files import FAILURES, register_presets, short
from runner.config.hydra_settings import Place
from runner.config.request import Request
from runner.core.errors import ConfigError, suggest
from runner.core.nested import dotted
from runner.libraries.hydra import Hydra
from runner.tracking.store_address import without_password

_OF_HYDRA = {"all": ["plugins", "searchpath", "defaults-tree", "defaults"]}
_OF_HYDRA["config"] = _OF_HYDRA["all"][1:]


def show(arguments: Arguments) -> int:
    composer = arguments.composer()
    request = Request.read(composer, arguments.words, arguments.multirun)
    varies = arguments.multirun or len(request.overrides) < len(arguments.words)
    cells = request.cells() if varies else [[]]
    if arguments.info:
        _print_info(composer, [*request.overrides, *cells[0]], arguments.info)
        return 0
    documents = []
    for number, cell in enumerate(cells):
        placed = composer.at(Place(number)) if request.is_sweep else composer
        text = _config_text(placed, [*request.overrides, *cell], arguments)
        documents.append(f"# job {number}: {' '.join(cell)}\n{text}" if cell else text)
    print(without_password("---\n".join(documents)), end="")
    return 0


def _config_text(composer: Composer, overrides: Sequence[str], arguments: Arguments) -> str:
    """The job's config is always resolved, and Hydra's own with `--resolve`."""
    draft, kind, package = composer.draft(overrides), arguments.shown_config, arguments.package
    config: Any = {} if kind == "job" else {"hydra": draft.hydra_node(arguments.resolve)}
    if kind == "hydra":
        del config["hydra"]["help"], config["hydra"]["hydra_help"]
    else:
        config |= draft.resolved(complete=False)
    if package in (None, "_global_"):
        return _yaml(config)
    keys = dotted(config)
    for name in str(package).split("."):
        if isinstance(config, list) and name.isdecimal() and int(name) < len(config):
            config = config[int(name)]
        elif isinstance(config, dict) and name in config:
            config = config[name]
        else:
            raise ConfigError(
                f"--cfg {kind} has no package '{package}'. {suggest(str(package), keys)}"
            )
    if isinstance(config, dict | list):
        return f"# @package {package}\n{_yaml(config)}"
    return f"{config}\n"


def _print_info(composer: Composer, overrides: Sequence[str], kind: str) -> None:
    config = composer.compose(overrides, complete=False)
    chosen, root = composer.for_hydra(overrides), logging.getLogger()
    register_presets()
    hydra, name = Hydra("runner", composer.files.loader()), composer.files.primary(chosen).name
    for part in _OF_HYDRA.get(kind, [kind]):
        handlers, level = list(root.handlers), root.level
        try:
            hydra.show_info(part, name, chosen)  # which prints by adding a handler
        except FAILURES as error:
            raise ConfigError(short(error)) from error
        finally:
            root.handlers = handlers
            root.setLevel(level)
    if kind in _OF_HYDRA:
        print(f"Config\n******\n{without_password(_yaml(config))}", end="")


def _yaml(config: Any) -> str:
    return yaml.safe_dump(config, sort_keys=False, allow_unicode=True)
