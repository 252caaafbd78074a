"""Let a model use attributes of the subject, such as age and sex, beside the signal."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from runner.core.attributes import ATTRIBUTES
from runner.core.errors import DataError
from runner.core.samples import Samples
from runner.models.base import fit_clone
from runner.models.wrapper import Wrapper
from runner.utilities.arrays import column_statistics
from runner.utilities.text import some_of

PREFIX = "covariate:"
"""Starts the name of each feature that is a covariate."""
UNKNOWN_COVARIATE = "unknown_covariate"
_MOST_CATEGORIES = 12
_SEXES = {"m": "male", "f": "female", "man": "male", "woman": "female"}

Categories = dict[str, list[str] | None]
"""The categories of each covariate, or None for one that is a number."""


@dataclass(eq=False, repr=False)
class WithCovariates(Wrapper):
    """Adds the covariates to the features: numbers as z-scores, and text as one column a category.

    A missing value becomes the mean of the training subjects.
    """

    wraps_any_estimator: ClassVar[bool] = True
    names: tuple[str, ...] = ()

    @property
    def attributes_read(self) -> tuple[str, ...]:
        return self.names

    def fit(self, samples: Samples) -> Self:
        facts = _facts_by_subject(samples.learned_from(), self.names)
        self.categories_ = categories_of(facts)
        self.mean_, self.spread_ = column_statistics(encoded(facts, self.categories_).to_numpy())
        self._keep(fit_clone(self.inner, self.transform(samples)))
        return self

    def example(self) -> dict[str, str | float]:
        """A value of each covariate that the fitted model accepts."""
        columns = encoded(pd.DataFrame(columns=list(self.names)), self.categories_).columns
        means = dict(zip(columns, self.mean_.round(2).tolist(), strict=True))
        return {name: own[0] if own else means[name] for name, own in self.categories_.items()}

    def transform(self, samples: Samples) -> Samples:
        table = encoded(_facts_by_subject(samples, self.names), self.categories_)
        scores = np.nan_to_num((table.loc[samples.subjects].to_numpy() - self.mean_) / self.spread_)
        names = [*samples.feature_names, *(PREFIX + name for name in table)]
        return samples.with_features(np.hstack([samples.features, scores]), names)

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        output = super().predict_table(samples)
        facts = _facts_by_subject(samples, self.names)
        is_unknown = (
            encoded(facts, self.categories_).isna().any(axis=1)[samples.subjects].to_numpy()
        )
        if not is_unknown.any() or len(output) != len(samples):
            return output
        flags = output["flag"].fillna("") if "flag" in output else pd.Series("", output.index)
        return output.assign(
            flag=(flags + np.where(is_unknown, f" {UNKNOWN_COVARIATE}", "")).str.strip()
        )


def covariate_columns(samples: Samples) -> np.ndarray:
    """The features that `WithCovariates` has added."""
    chosen = [i for i, name in enumerate(samples.feature_names) if name.startswith(PREFIX)]
    return np.asarray(samples.features[:, chosen], float)


def categories_of(facts: pd.DataFrame) -> Categories:
    categories: Categories = {}
    for name, values in facts.items():
        known = values.dropna()
        is_number = pd.to_numeric(known, errors="coerce").notna().all()
        own = categories[str(name)] = None if is_number else sorted(set(_spelled(known)))
        if own and len(own) > _MOST_CATEGORIES:
            raise DataError(
                f"The covariate '{name}' is neither a number nor one of a few categories: it has "
                f"the values {some_of(own)}. Correct those that should be numbers, or leave it out."
            )
    return categories


def encoded(facts: pd.DataFrame, categories: Categories) -> pd.DataFrame:
    """Numbers, with NaN where a value is missing, or is of a kind that training did not have."""
    columns = {}
    for name, own in categories.items():
        if own is None:
            numbers = pd.to_numeric(facts[name], errors="coerce").astype(float)
            columns[name] = numbers.where(np.isfinite(numbers))
            continue
        text = _spelled(facts[name])
        columns |= {
            f"{name}={one}": (text == one).astype(float).where(text.isin(own)) for one in own
        }
    return pd.DataFrame(columns, index=facts.index)


def _spelled(values: pd.Series) -> pd.Series:
    text = values.map(lambda value: str(value).strip().casefold())
    return text.replace(_SEXES) if str(values.name).casefold() in ("sex", "gender") else text


def _facts_by_subject(samples: Samples, names: Sequence[str]) -> pd.DataFrame:
    firsts = samples.table.drop_duplicates("subject")
    facts = [samples.recordings[name].info.get(ATTRIBUTES, {}) for name in firsts["recording"]]
    rows = [[own.get(name) for name in names] for own in facts]
    return pd.DataFrame(rows, firsts["subject"].to_numpy(object), list(names), dtype=object)
