"""Facts about a corpus's people, as `Dataset.attributes` holds them."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import pandas as pd

Facts = dict[str, str | float]
_SEXES = {"m": "male", "f": "female"}
_UNKNOWN = ("", "-", "nan", "n/a")


def facts_of(sex: object = "", age: object = "") -> Facts:
    """Sex and age in one spelling. What is unknown is left out."""
    facts: Facts = {}
    if known_sex := _SEXES.get(str(sex).strip().lower()[:1]):
        facts["sex"] = known_sex
    if (text := str(age).strip()).lower() not in _UNKNOWN:
        facts["age"] = text  # a stage of life, unless it is a number
        with suppress(ValueError):
            facts["age"] = float(text)
    return facts


def read_attributes(
    root: Path, file: str, subject_of: Callable[[str], str] = str
) -> dict[str, Facts]:
    """From a CSV below `root` with the person first, and columns for gender and age, if any."""
    path = next(root.rglob(file), None)
    if path is None:
        return {}
    table = (
        pd.read_csv(path, dtype=str, encoding="latin-1").rename(columns=str.lower).dropna(how="all")
    )
    return {
        subject_of(str(row[table.columns[0]]).strip()): facts
        for row in table.to_dict("records")
        if (facts := facts_of(row.get("gender"), row.get("age", "")))
    }
