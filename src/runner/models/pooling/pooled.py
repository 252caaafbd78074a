"""The estimator that gives all the windows of a subject or recording one answer."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from runner.core.bounds import AtLeastTwo
from runner.core.look_ahead import WHOLE_RECORDING, LookAhead, Timing, reads_ahead
from runner.core.samples import Samples
from runner.core.units import one_row_each, unit_means, unit_numbers
from runner.models.adapter import UNCALIBRATED
from runner.models.base import Estimator, class_table
from runner.models.corpora import own_rows
from runner.models.covariates import covariate_columns
from runner.models.inner_folds import inner_folds
from runner.models.pooling.rules import ClassRule, ValueRule, class_summaries
from runner.models.regression.base import values_of
from runner.models.wrapper import Wrapper

Summaries = dict[str, np.ndarray]
_RULE_FOLDS = 10
_NO_SKILL = (
    "In at least one fold the model showed no skill on held-out training subjects, so the signal "
    "plays no part in that fold's answers."
)


@dataclass(eq=False, repr=False)
class Pooled(Wrapper):
    """Pools a model's answers for the windows of each unit, by a rule that it learns.

    Its output still has a row for each window, which holds the answer of the window's unit.
    """

    wraps_any_estimator: ClassVar[bool] = True
    per: str = "subject"
    n_folds: AtLeastTwo = 5
    seed: int = 0

    def fit(self, samples: Samples) -> Self:
        self._fit(samples)
        return self

    def fit_with_held_out(self, samples: Samples, n_folds: int, seed: int) -> pd.DataFrame:
        """The rule, too, is learned again without the subjects to whom it is applied."""
        units, summaries = self._fit(samples)
        parts = []
        for train, test in inner_folds(units, _RULE_FOLDS, seed):
            rule = self._learned_rule(units.take(train), _at(summaries, train))
            answers = rule.apply(_at(summaries, test), covariate_columns(units.take(test)))
            parts.append(self._table(answers).set_axis(units.column(self.per)[test]))
        return pd.concat(parts).reindex(samples.column(self.per)).reset_index(drop=True)

    def _fit(self, samples: Samples) -> tuple[Samples, Summaries]:
        """Returns a row for each unit that has a truth, and the summaries of its windows."""
        evened = samples.take(_as_many_for_each(samples, self.per, "sequences" in self.inner.needs))
        fitted: Estimator = clone(self.inner)
        held_out = fitted.fit_with_held_out(evened, self.n_folds, self.seed)
        self._keep(fitted)
        numbers = unit_numbers(evened, self.per)
        units, summaries = one_row_each(evened, numbers), self._summaries(held_out, numbers)
        counted = units.is_labelled & own_rows(units)  # an extra corpus may be scored otherwise
        units, summaries = units.take(counted), _at(summaries, counted)
        self.rule_ = self._learned_rule(units, summaries)
        return units, summaries

    def _learned_rule(self, units: Samples, summaries: Summaries) -> ClassRule | ValueRule:
        covariates = covariate_columns(units)
        if not self.predicts_classes:
            return ValueRule.learn(summaries, covariates, values_of(units))
        return ClassRule.learn(summaries, covariates, np.searchsorted(self.classes_, units.labels))

    def _summaries(self, output: pd.DataFrame, numbers: np.ndarray) -> Summaries:
        if self.predicts_classes:
            columns = [f"p_{name}" for name in self.classes_]
            by_window = class_summaries(output.reindex(columns=columns, fill_value=0.0).to_numpy())
        else:
            by_window = {"mean": output["predicted"].to_numpy(float)}
        return {name: unit_means(values, numbers) for name, values in by_window.items()}

    def _table(self, answers: np.ndarray) -> pd.DataFrame:
        if self.predicts_classes:
            return class_table(self.classes_, answers)
        return pd.DataFrame({"predicted": answers})

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        output, numbers = self.estimator_.predict_table(samples), unit_numbers(samples, self.per)
        covariates = unit_means(covariate_columns(samples), numbers)
        answers = self.rule_.apply(self._summaries(output, numbers), covariates)
        return self._table(answers[numbers]).join(output.filter(["flag"]).reset_index(drop=True))

    def predict_proba(self, samples: Samples) -> np.ndarray:
        return self.predict_table(samples)[[f"p_{name}" for name in self.classes_]].to_numpy()

    def simpler_outputs(self, samples: Samples) -> dict[str, pd.DataFrame]:
        return {}

    def tables(self) -> dict[str, pd.DataFrame]:
        rule = {"summary": self.rule_.summary, "slope": self.rule_.slope}
        return super().tables() | {"pooling_rule": pd.DataFrame([rule])}

    def caveats(self) -> list[str]:
        inner = [caveat for caveat in super().caveats() if caveat != UNCALIBRATED]
        return inner + [_NO_SKILL] * (self.rule_.slope == 0)

    @property
    def calibrated(self) -> bool:
        return True

    def _own_look_ahead(self, timing: Timing) -> list[LookAhead]:
        part, instead = f"target.per={self.per}", "target.per=window"
        return reads_ahead(part, WHOLE_RECORDING, is_caveat=False, instead=instead)


def _at(summaries: Summaries, rows: np.ndarray) -> Summaries:
    return {name: values[rows] for name, values in summaries.items()}


def _as_many_for_each(samples: Samples, per: str, keep_sequences: bool) -> np.ndarray:
    """Row numbers that give every subject the median number of rows, shared among their units.

    Long recordings are thinned and short ones repeated, so that none weighs more in training.
    """
    by_unit = samples.rows_by(per)
    owners = samples.subjects[[rows[0] for rows in by_unit.values()]]
    n_units = pd.Series(owners).value_counts()
    usual = max(samples.table["subject"].value_counts().median(), n_units.max())
    chosen = []
    for owner, rows in zip(owners, by_unit.values(), strict=True):
        count = round(usual / n_units[owner])
        evenly = rows[((np.arange(count) + 0.5) * len(rows) / count).astype(int)]
        chosen.append(np.resize(rows, count) if keep_sequences else evenly)
    return np.concatenate(chosen)
