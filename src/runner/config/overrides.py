"""Hydra's override grammar: from text to overrides, and from values to text."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from runner.core.errors import ConfigError

# Outside quotes, Hydra takes the two backslashes of Windows' \\server\share for one.
_NETWORK_PATH = re.compile(r"""'[^']*'|"[^"]*"|(?P<start>(?:^|[,\[(]) *\\\\(?=[\w.?$@-]+\\))""")


def parse(overrides: Sequence[str]) -> list[Override]:
    return [_parse_one(text) for text in overrides]


@cache
def _parse_one(text: str) -> Override:
    key, equals, value = text.partition("=")
    safe = _NETWORK_PATH.sub(lambda found: found[0] + "\\\\" * bool(found["start"]), value)
    try:
        return OverridesParser.create().parse_override(f"{key}{equals}{safe}")
    except HydraException as error:
        # Paths and names with accents, brackets or `=` are ordinary, but not in Hydra's grammar.
        if equals and re.fullmatch(r"[+~]*[\w.]+", key) and not re.match(r"[\[{'\"]|\w+\(", value):
            return OverridesParser.create().parse_override(f"{key}={quoted(value)}")
        raise ConfigError(
            f"Cannot read '{text}'. Write key=value, with lists as [a,b] and odd text in quotes. "
            f"({str(error).splitlines()[0]})"
        ) from error


def quoted(text: str) -> str:
    """Text as an override value that stays the same text."""
    return QuotedString(text, Quote.single).with_quotes()


def override_value(value: Any) -> str:
    """A Python value in the override grammar."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(override_value, value))}]"
    if isinstance(value, dict):
        items = (f"{_dict_key(key)}:{override_value(item)}" for key, item in value.items())
        return f"{{{','.join(items)}}}"
    if isinstance(value, str | Path):
        return quoted(str(value))
    return "null" if value is None else str(value).lower()


def _dict_key(key: Any) -> str:
    """The grammar allows no quotes here."""
    return re.sub(r"([\\()\[\]{}:=, \t])", r"\\\1", str(key))
