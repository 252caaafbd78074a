"""The config of `dataset=[a,b]`, and of a dataset that serves as `extra_data`."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from runner.config.groups import Config
from runner.config.objects import is_token, shown
from runner.core.errors import ConfigError

CORPORA = "runner.datasets.corpora.Corpora"
MAP = "map"
"""The key, in a corpus's node, of the mappings of its labels and channels."""
OWN_KEYS = ("_target_", "_defaults_", "order", "shared_classes", "same_subjects", "scripted")
"""The keys of a node of several corpora that are not the name of one."""


def named_options(group: str, value: Any) -> dict[str, str]:
    """The option behind each name. `clinic:table` gives the option `table` the name `clinic`."""
    named: dict[str, str] = {}
    for item in map(str, value if isinstance(value, list) else [value]):
        name, colon, option = item.partition(":")
        if is_token(item) or not colon:
            name, option = shown(item), item
        elif not re.fullmatch(r"[A-Za-z]\w*", name) or name in (*OWN_KEYS, "path"):
            raise ConfigError(f"'{name}' cannot name a corpus. Choose another plain word.")
        if name in named:
            raise ConfigError(
                f"{group} names '{name}' twice. Give each corpus a name of its own, as in "
                f"'{group}=[clinic:{shown(option)},home:{shown(option)}]'."
            )
        named[name] = option
    return named


def corpus_node(node: Config) -> Config:
    """A dataset's node, with room for the mappings."""
    return {key: value for key, value in node.items() if key != "_defaults_"} | {MAP: {}}


def corpora_node(names: Sequence[str], node_of: Callable[[str], Config]) -> Config:
    """The first corpus gives the default size of the windows."""
    nodes = {name: node_of(name) for name in names}
    defaults = {key: own for key, own in nodes[names[0]].items() if key == "_defaults_"}
    settings = {"order": list(names), "shared_classes": False, "same_subjects": None}
    corpora = {name: corpus_node(node) for name, node in nodes.items()}
    return {"_target_": CORPORA, **settings, **defaults, **corpora}
