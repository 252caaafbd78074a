"""What an option is, and the settings that it takes, from its YAML file and its docstrings."""

import ast
import dataclasses
import inspect
import json
import textwrap
import typing
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, NamedTuple

from runner.config.composer import Composer
from runner.config.targets import locate, signature_of

_FILLED_IN = (
    *("seed", "random_state", "estimator", "target"),
    *("expected_channels", "default_rate", "expects_beats", "training_files"),
)
"""The runner sets these itself, unless the option's file does."""


class Setting(NamedTuple):
    key: str
    default: str
    meaning: str


class Option(NamedTuple):
    summary: str
    target: str
    """Empty for a preset, and for an option that does nothing."""
    doc: str
    settings: list[Setting]
    file: Path


def summary_of(file: Path) -> str:
    """Its first comment."""
    lines = file.read_text(encoding="utf-8").splitlines()
    comments = (line.lstrip("# ") for line in lines if line.startswith("#"))
    return next((comment for comment in comments if not comment.startswith("@package")), "")


def describe_option(composer: Composer, group: str, name: str) -> Option:
    node = composer.draft([f"{group}={name}"]).config.get(group) or {}
    file = composer.options(group)[name]
    doc = doc_of(locate(node["_target_"], group)) if "_target_" in node else ""
    return Option(
        summary_of(file), node.get("_target_", ""), doc, list(_settings(node, group)), file
    )


def doc_of(target: Any) -> str:
    """Of another library's part only the first paragraph, since it has a manual of its own."""
    doc = inspect.cleandoc(target.__doc__ or "")
    if dataclasses.is_dataclass(target) and doc.startswith(f"{target.__name__}("):  # type: ignore[union-attr]
        return ""  # made up by `dataclass`
    if target.__module__.partition(".")[0] != "sklearn":
        return doc
    return (
        f"{doc.split(chr(10) * 2)[0]} Any of its arguments can be set; see scikit-learn's manual."
    )


def _settings(node: dict[str, Any], key: str, kind: Any = None) -> Iterator[Setting]:
    kind = locate(node["_target_"], key) if "_target_" in node else kind
    values = {name: value for name, value in node.items() if not name.startswith("_")}
    meanings: dict[str, str] = {}
    hints: dict[str, Any] = {}
    if kind is not None and not kind.__module__.startswith("sklearn."):
        parameters, hints, _ = signature_of(kind)
        made = {
            f.name: f.default_factory for f in getattr(kind, "__dataclass_fields__", {}).values()
        }
        for name, parameter in parameters.items():
            if name not in values and name not in _FILLED_IN:
                factory = made.get(name, dataclasses.MISSING)
                values[name] = parameter.default if factory is dataclasses.MISSING else factory()
        meanings = attribute_docs(kind)
    for name, value in values.items():
        meaning, hint = meanings.get(name, ""), hints.get(name)
        if typing.get_origin(hint) is Literal:
            meaning += f" One of: {', '.join(map(str, typing.get_args(hint)))}."
        inner = hint if isinstance(hint, type) and dataclasses.is_dataclass(hint) else None
        if dataclasses.is_dataclass(value) and not isinstance(value, type):
            inner, value = (
                type(value),
                {k: v for k, v in vars(value).items() if k not in _FILLED_IN},
            )
        if isinstance(value, dict) and value:
            part = value.get("_target_", "").rpartition(".")[2]
            yield Setting(f"{key}.{name}", part, meaning.strip())
            yield from _settings(value, f"{key}.{name}", inner)
        else:
            yield Setting(f"{key}.{name}", _spelled(value), meaning.strip())


def _spelled(value: Any) -> str:
    if value is inspect.Parameter.empty or value == "???":
        return "required"
    return json.dumps(value, default=str, separators=(",", ":")).replace('"', "")


@cache
def attribute_docs(kind: Any) -> dict[str, str]:
    """The string below each field, which Python itself does not keep."""
    docs = {}
    for base in reversed(getattr(kind, "__mro__", ())):
        try:
            body = ast.parse(textwrap.dedent(inspect.getsource(base))).body[0].body  # type: ignore[attr-defined]
        except (OSError, TypeError):  # built in, or typed into a notebook
            continue
        for field, below in pairwise(body):
            match field, below:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    docs[name] = " ".join(text.split())
    return docs
