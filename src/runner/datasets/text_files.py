"""Finding and reading the text files of a published corpus, which may be gzipped or plain."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from runner.core.errors import DataError


def find_files(root: Path, pattern: str) -> dict[str, Path]:
    """The files below `root` whose names match a regular expression, by its first group.

    A file that was unpacked beside its gzipped copy counts once.
    """
    name = re.compile(rf"{pattern}(?:\.gz)?")
    matches = ((name.fullmatch(path.name), path) for path in sorted(root.rglob("*")))
    return {match[1]: path for match, path in matches if match}


def read_table(path: Path, required: tuple[str, ...] = (), **options: Any) -> pd.DataFrame:
    """A table that has rows and the `required` columns. `options` go to `pandas.read_csv`."""
    try:
        table = pd.read_csv(path, skipinitialspace=True, **options)
    except (OSError, ValueError, EOFError) as error:
        raise DataError(f"Cannot read {path} ({error}). Get the file again.") from error
    if missing := [column for column in required if column not in table]:
        raise DataError(f"{path} has no column '{missing[0]}'. Get the file again.")
    if table.empty:
        raise DataError(f"{path} has no rows. Get the file again.")
    return table


def read_numbers(path: Path, n_columns: int, separator: str = r"\s+") -> np.ndarray:
    """The rows of a file that has no header and only numbers."""
    values = read_table(path, sep=separator, header=None, dtype=float).to_numpy()
    if values.shape[1] != n_columns:
        raise DataError(
            f"{path} has {values.shape[1]} columns instead of {n_columns}. Get the file again."
        )
    return np.asarray(values)
