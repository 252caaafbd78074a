"""What the reader decided about a user's files, as the settings that would state it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import yaml


@dataclass(frozen=True)
class Decisions:
    """With these settings, the same files give the same data without these guesses."""

    settings: Mapping[str, Any]
    """Under keys such as `rate` and `columns.label`."""
    left_open: tuple[str, ...] = ()
    """The keys for which no one value suits all files, so that each file is still examined."""

    def as_config(self, group: str, given: Mapping[str, Any]) -> str:
        """The YAML of a dataset config that extends `group`: what was `given`, then the rest."""
        node = {key: value for key, value in _stated(given).items() if key != "_target_"}
        for key, value in self.settings.items():
            role, _, name = key.rpartition(".")
            place = node.setdefault(role, {}) if role else node
            if name not in place or (name, place[name]) == ("subject_from", "folder"):
                place[name] = list(value) if isinstance(value, tuple) else value
        text = yaml.safe_dump(node, sort_keys=False, allow_unicode=True, default_flow_style=None)
        text = text.replace("${", "\\${")  # a header is text, and never an interpolation
        if unsettled := [key for key in self.left_open if not _has(node, key)]:
            text += f"# Still found from each file: {', '.join(unsettled)}.\n"
        return f"defaults: [{group}, _self_]\n{text}"


def _stated(node: Mapping[str, Any]) -> dict[str, Any]:
    inner = {k: _stated(v) if isinstance(v, Mapping) else v for k, v in node.items()}
    return {key: value for key, value in inner.items() if value not in (None, [], {})}


def _has(node: Mapping[str, Any], key: str) -> bool:
    role, _, name = key.rpartition(".")
    return (node.get(role, {}) if role else node).get(name, "folder") != "folder"
