"""Build the loader that a `dataset` or `extra_data` node names."""

from pathlib import Path
from typing import Any

from runner.config.corpus_nodes import CORPORA, MAP, OWN_KEYS
from runner.config.groups import Config
from runner.config.object_nodes import FRAME
from runner.config.parts import build, describes_part
from runner.core.errors import ConfigError, suggest
from runner.datasets.base import Loader
from runner.datasets.corpora import Corpora, Mapped
from runner.datasets.harmonization import Harmonization
from runner.experiment.loading import PluggedLoader


def build_loader(node: dict[str, Any], key: str) -> Loader:
    if not describes_part(node):
        raise ConfigError(f"{key} has no _target_. Does its file lack '# @package _global_'?")
    if node.get("_target_") == CORPORA:
        return _corpora(node, key)
    if key != "dataset" and isinstance(node.get(MAP), dict):
        node = dict(node)
        harmonization = Harmonization.of(node.pop(MAP), f"{key}.{MAP}.")
        same = node.pop("same_subjects", True) if key.startswith("extra_data") else True
        if not isinstance(same, bool):
            raise ConfigError(f"{key}.same_subjects is {same!r}, but should be true or false.")
        return Mapped(corpus=build_loader(node, key), map=harmonization, same_subjects=same)
    # Simulators keep a seed of their own: runs with different seeds must be on the same data.
    loader = build(node, key, seed=0, call_functions=False)
    if isinstance(loader, Loader):
        return loader
    if not (callable(loader) or hasattr(loader, "load")):
        raise ConfigError(
            f"{key} must be a DataFrame, a Dataset, a function that gives a Dataset, or a class "
            "with a load method."
        )
    return PluggedLoader(source=loader)


def make_paths_absolute(config: Config) -> None:
    dataset = config["dataset"]
    corpora = dataset.values() if dataset.get("_target_") == CORPORA else ()
    for node in (dataset, *corpora, *config["extra_data"].values()):
        if not (isinstance(node, dict) and "path" in node):
            continue
        if node.get("_target_") == FRAME:
            raise ConfigError("A DataFrame has no dataset.path. For a file, use dataset='table'.")
        if isinstance(node["path"], str) and "://" not in node["path"]:
            node["path"] = str(Path(node["path"]).expanduser().resolve())


def _corpora(node: Config, key: str) -> Corpora:
    names = node["order"]
    if unknown := [name for name in node if name not in (*OWN_KEYS, *names)]:
        raise ConfigError(
            f"There is no setting '{key}.{unknown[0]}'. With several corpora, a setting follows "
            f"the name of its corpus, as in {key}.{names[0]}.path=... or "
            f"{key}.{names[0]}.{MAP}.classes=... {suggest(unknown[0], [*names, *OWN_KEYS[3:]])}"
        )
    settings = {name: node.get(name) for name in OWN_KEYS[3:]}
    if odd := [name for name, value in settings.items() if not isinstance(value, bool | None)]:
        raise ConfigError(f"{key}.{odd[0]} is {settings[odd[0]]!r}, but should be true or false.")
    corpora: dict[str, Any] = {}
    for name in names:
        if not (isinstance(own := node.get(name), dict) and isinstance(own.get(MAP) or {}, dict)):
            raise ConfigError(f"Set the corpus {name} with {key}.{name}.SETTING=VALUE.")
        corpora[name] = build_loader(own | {MAP: own.get(MAP) or {}}, f"{key}.{name}")
    return Corpora(corpora=corpora, **{k: v for k, v in settings.items() if v is not None})
