"""The diagnoses, age and sex in the comments of a WFDB header."""

import re
from collections.abc import Sequence

from runner.core.label_sets import listed_text

_FIELD = re.compile(r"<?(\w+)>?\s*:\s*(.*)")
_UNKNOWN = ("", "unknown", "nan", "n/a")


def diagnoses_in(comments: Sequence[str]) -> str | None:
    """The diagnoses as the text of a label set, or None if the header does not tell.

    The PhysioNet challenges write `Dx: 164889003,59118001`. LUDB writes `<diagnoses>:`, and then
    one diagnosis on each line.
    """
    for number, line in enumerate(comments):
        field = _FIELD.fullmatch(line)
        if field is None or field[1].casefold() not in ("dx", "diagnoses"):
            continue
        names = re.split("[,;]", field[2])
        if line.startswith("<") and not field[2]:
            below = comments[number + 1 :]
            names = list(below[: next((n for n, own in enumerate(below) if own[:1] == "<"), None)])
        names = [" ".join(name.split()).removesuffix(".") for name in names]
        if known := [name for name in names if name.casefold() not in _UNKNOWN]:
            return listed_text(name for name in known if name.casefold() != "none")
    return None


def attributes_in(comments: Sequence[str]) -> dict[str, str | float]:
    """The subject's age and sex, where the comments give them."""
    found: dict[str, str | float] = {}
    for field in filter(None, map(_FIELD.fullmatch, comments)):
        name, value = field[1].casefold(), field[2].strip()
        if name == "age" and re.fullmatch(r"\d+(\.\d+)?", value):
            found[name] = float(value)
        elif name == "sex" and value.casefold() not in _UNKNOWN:
            found[name] = value
    return found
