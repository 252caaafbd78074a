"""Score a saved model on labelled data."""

import re
from typing import Any

from runner.cli.arguments import Arguments
from runner.core.errors import UserError

_MAPPINGS = ("classes", "channels", "scale", "offset")
_TEXT = r"""\s*(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|(?:\\.|[^\\,:\[\]{}])+)\s*"""
_PAIR = re.compile(rf"({_TEXT}):\s*({_TEXT}|\[(?:{_TEXT}(?:,{_TEXT})*)?\]\s*)(?:,|$)")


def evaluate(arguments: Arguments) -> int:
    source, path = arguments.take("model"), arguments.take("input")
    if not source:
        raise UserError("Name the model: model=RUN_FOLDER, or model=MLFLOW_RUN_ID.")
    trust = [name.strip() for name in (arguments.take("trust") or "").strip("[]").split(",")]
    mappings = {key: _taken_pairs(arguments, key) for key in _MAPPINGS}
    from runner.cli.printing import print_result
    from runner.config.overrides import quoted
    from runner.datasets.harmonization import Harmonization
    from runner.running.evaluate import evaluate as carry_out

    words = arguments.words
    if path is not None:
        words = ["dataset=folder", *words, f"dataset.path={quoted(path)}"]
    harmonization, trust = Harmonization.of(mappings), list(filter(None, trust))
    return print_result(carry_out(arguments.composer(), source, words, harmonization, trust))


def _taken_pairs(arguments: Arguments, key: str) -> dict[str, Any]:
    """The pairs of `key={a:b,c:[d,e]}` and of `key.a=b`.

    Labels are text, so Hydra's grammar would not do: it reads `01` as 1, and refuses accents.
    """
    arguments.words = [w[1:] if w.startswith(f"+{key}") else w for w in arguments.words]
    pairs: dict[str, Any] = {}
    text = (arguments.take(key) or "{}").strip()
    matches = list(_PAIR.finditer(inside := text[1:-1].strip()))
    if text[:1] + text[-1:] != "{}" or "".join(match[0] for match in matches) != inside:
        example = "acc:9.81" if key in ("scale", "offset") else "old:new,other:new"
        raise UserError(
            f"Cannot read {key}={text}. Write it as '{key}={{{example}}}', with the quotes, so "
            "that the shell leaves the braces alone."
        )
    for match in matches:
        if (name := _unquoted(match[1])) in pairs:
            raise UserError(f"{key} lists '{name}' twice. List it once, as in {name}:[a,b].")
        pairs[name] = _value(match[2])
    for dotted in [
        word.partition("=")[0] for word in arguments.words if word.startswith(f"{key}.")
    ]:
        if (value := arguments.take(dotted)) is not None:
            pairs[dotted.removeprefix(f"{key}.")] = _value(value)
    return pairs


def _value(text: str) -> str | list[str]:
    if (text := text.strip()).startswith("["):
        return [_unquoted(item) for item in re.findall(_TEXT, text[1:-1])]
    return _unquoted(text)


def _unquoted(text: str) -> str:
    text = text.strip()
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        text = text[1:-1]
    return re.sub(r"\\(.)", r"\1", text)
