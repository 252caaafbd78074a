"""Any scikit-learn splitter as a validation scheme."""

import copy
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from runner.core.errors import DataError
from runner.evaluation.splits import Masks, Validation


@dataclass(frozen=True, kw_only=True)
class Splitter(Validation):
    """The splitter divides the samples, with subjects as its groups and classes as its `y`.

    As under any scheme, a fold with a person on both sides is refused.
    """

    splitter: Any

    @property
    def caveat(self) -> str:  # type: ignore[override]
        stratifies = "Stratified" in type(self.splitter).__name__
        return "The folds are stratified, so a person's labels helped to choose them." * stratifies

    @property
    def remedy(self) -> str:  # type: ignore[override]
        return (
            f"{type(self.splitter).__name__} does not keep people apart. Use GroupKFold, "
            "StratifiedGroupKFold or another splitter that honours groups."
        )

    def split(self, table: pd.DataFrame) -> Masks:
        return self.split_labelled(table, np.zeros(len(table), int))

    def split_labelled(self, table: pd.DataFrame, labels: np.ndarray) -> Masks:
        name, rows = type(self.splitter).__name__, np.arange(len(table))
        codes = pd.factorize(labels, sort=True)[0]
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "The groups parameter is ignored")
                # A copy, since drawing advances a RandomState inside it.
                splitter, groups = copy.deepcopy(self.splitter), table["subject"].to_numpy(str)
                for train, test in splitter.split(rows[:, None], codes, groups):
                    yield rows[train], rows[test]
        except (ValueError, IndexError) as error:
            raise DataError(
                f"validation={name} cannot split {len(table):,} samples of "
                f"{table['subject'].nunique()} people: {error}"
            ) from error

    def notes(self, times_tested: np.ndarray) -> list[str]:
        counts = {
            "are tested in several folds, and count in each": (times_tested > 1).sum(),
            "are tested in no fold": (times_tested == 0).sum(),
        }
        return [
            f"{n:,} of {len(times_tested):,} samples {what}." for what, n in counts.items() if n
        ]
