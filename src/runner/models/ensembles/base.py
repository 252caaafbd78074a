"""What the estimators that combine named classifiers have in common."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from runner.core.errors import ConfigError
from runner.core.samples import Samples
from runner.models.adapter import as_classifier
from runner.models.base import Classifier
from runner.models.corpora import fit_member


class Ensemble(Classifier):
    """Subclasses give `templates`, fit `members_`, and implement `predict_table`."""

    uses_foreign_labels: ClassVar[bool] = True
    members_: dict[str, Classifier]

    @abstractmethod
    def templates(self) -> dict[str, Classifier]: ...

    @property
    def needs(self) -> frozenset[str]:  # type: ignore[override]
        return frozenset().union(*(member.needs for member in self.templates().values()))

    @property
    def joins_recordings(self) -> bool:
        return any(member.joins_recordings for member in getattr(self, "members_", {}).values())

    def predict_proba(self, samples: Samples) -> np.ndarray:
        return proba_in(self.predict_table(samples), self.classes_)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The members' tables, joined by name. `member` or `stage` says whose a row is."""
        parts: dict[str, list[pd.DataFrame]] = {}
        for owner, member in self.members_.items():
            for name, table in member.tables().items():
                column = "stage" if name == "loss_curve" else "member"
                whose = f"{owner}: " + table[column] if column in table else owner
                parts.setdefault(name, []).append(table.assign(**{column: whose}))
        return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}

    def caveats(self) -> list[str]:
        return list(dict.fromkeys(c for member in self.members_.values() for c in member.caveats()))


@dataclass(eq=False, repr=False)
class Committee(Ensemble):
    """Members that all learn the same task."""

    members: dict[str, Any]
    """By name. One set to None is left out."""

    def __post_init__(self) -> None:
        if not self.templates():
            raise ConfigError("An ensemble needs at least one classifier in `members`.")

    def templates(self) -> dict[str, Classifier]:
        return {name: as_classifier(m) for name, m in self.members.items() if m is not None}

    def fit(self, samples: Samples) -> Self:
        self.members_ = {name: fit_member(m, samples) for name, m in self.templates().items()}
        self.classes_ = np.unique(np.concatenate([m.classes_ for m in self.members_.values()]))
        return self


def proba_in(table: pd.DataFrame, classes: Iterable[str]) -> np.ndarray:
    """The probabilities in a member's table, with zeros for classes that it never met."""
    return table.reindex(columns=[f"p_{name}" for name in classes], fill_value=0.0).to_numpy(float)


def joined_flags(tables: Iterable[pd.DataFrame]) -> dict[str, list[str]]:
    """A `flag` column with every flag that a member raised, if any member has that column."""
    columns = [table["flag"] for table in tables if "flag" in table]
    rows = [" ".join(sorted(set(" ".join(flags).split()))) for flags in zip(*columns, strict=True)]
    return {"flag": rows} if columns else {}
