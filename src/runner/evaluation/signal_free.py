"""Baselines that know facts about a recording, such as its length, but never see its signal."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression, Ridge

from runner.core.attributes import attribute_values
from runner.core.dataset import Dataset
from runner.core.samples import Samples
from runner.evaluation.splits import testable
from runner.models.base import class_table
from runner.models.covariates import categories_of, encoded

DESCRIPTIONS = {
    "length": "the length and number of the recordings",
    "attributes": "the subjects' attributes",
    "source": "the source of each recording",
}
OF_COVARIATES = ("covariates", "covariate_forest")
_MOST_CATEGORIES = 12
"""An attribute with more text values than this is a name or a remark."""
_LEAST_LENGTH_RATIO = 1.05
"""Recordings that differ by less are of one length."""


@dataclass(frozen=True, eq=False)
class FromFacts:
    """A linear model of facts about each recording. Classes are weighted equally."""

    facts: pd.DataFrame
    """Numbers, with a row for each recording by its name."""
    with_trees: bool = False
    """Use a forest instead, which also finds thresholds and interactions."""

    def __call__(self, train: Samples, test: Samples) -> pd.DataFrame:
        rows, is_value = _answers(train).drop_duplicates(), train.truth is not None
        if is_value:
            rows = rows.groupby(["subject", "recording"], as_index=False).mean()
        elif len(classes := np.unique(rows["answer"].to_numpy(object))) < 2:
            return class_table(classes, np.ones((len(test), 1)))
        known = self.facts.loc[rows["recording"]]
        scaled = (self.facts - known.mean()) / known.std(ddof=0).where(known.nunique() > 1)
        scaled = scaled.fillna(0.0)
        answers = rows["answer"].to_numpy(float if is_value else object)
        model = self._model(is_value).fit(scaled.loc[rows["recording"]].to_numpy(), answers)
        codes, names = pd.factorize(test.table["recording"])
        tested = scaled.loc[names].to_numpy()
        if is_value:
            return pd.DataFrame({"predicted": model.predict(tested)[codes]})
        return class_table(classes, model.predict_proba(tested)[codes])

    def _model(self, is_value: bool) -> Any:
        if not self.with_trees:
            return (
                Ridge() if is_value else LogisticRegression(class_weight="balanced", max_iter=1000)
            )
        from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

        settings = {"n_estimators": 30, "min_samples_leaf": 2, "random_state": 0}
        if is_value:
            return RandomForestRegressor(**settings)
        return RandomForestClassifier(class_weight="balanced", **settings)


def _answers(samples: Samples) -> pd.DataFrame:
    """The class or value of each row that has one and can be tested."""
    answers = samples.labels if samples.truth is None else samples.truth
    rows = samples.table[["subject", "recording"]].assign(answer=answers)
    return rows[samples.is_labelled & testable(samples.table)]


def covariate_baselines(dataset: Dataset, covariates: Sequence[str]) -> dict[str, FromFacts]:
    """Two models of the covariates alone. The better one is what the signal must add to."""
    if not covariates:
        return {}
    facts = attribute_values(dataset, covariates)
    table = encoded(facts, categories_of(facts)).loc[[r.subject for r in dataset.recordings]]
    table = table.set_axis([recording.name for recording in dataset.recordings])
    return dict(zip(OF_COVARIATES, [FromFacts(table), FromFacts(table, True)], strict=True))


def signal_free_baselines(samples: Samples, dataset: Dataset) -> dict[str, FromFacts]:
    """Those that apply: the fact must vary, and most of its units must have a single answer."""
    rows = _answers(samples).drop_duplicates()

    def has_one_class(unit: str) -> bool:
        return bool(rows.groupby(unit)["answer"].nunique().median() < 2)

    if not has_one_class("recording"):
        return {}
    recordings = pd.DataFrame(
        [(r.name, r.subject, r.source, r.duration_s) for r in dataset.recordings],
        columns=["name", "subject", "source", "seconds"],
    ).set_index("name")
    facts = {"length": _lengths(recordings)}
    if has_one_class("subject"):
        facts["attributes"] = _attributes(dataset).reindex(recordings["subject"])
    facts["source"] = pd.get_dummies(recordings["source"], dtype=float)
    tables = {name: table.set_axis(recordings.index) for name, table in facts.items()}
    return {
        name: FromFacts(table)
        for name, table in tables.items()
        if (table.loc[rows["recording"]].nunique() > 1).any()
    }


def _lengths(recordings: pd.DataFrame) -> pd.DataFrame:
    by_subject = recordings.groupby("subject")["seconds"]
    sizes = {"recording": recordings["seconds"]}
    sizes |= {name: by_subject.transform(name) for name in ("sum", "size")}
    logs = np.log(pd.DataFrame(sizes).clip(lower=1e-9))
    logs = logs.loc[:, logs.max() - logs.min() > np.log(_LEAST_LENGTH_RATIO)]
    # The squares let a class of middling length be told from shorter and longer ones.
    return pd.concat([logs, ((logs - logs.median()) ** 2).add_suffix(" squared")], axis=1)


def _attributes(dataset: Dataset) -> pd.DataFrame:
    table = pd.DataFrame.from_dict(dict(dataset.attributes), orient="index")
    columns = [table[[]]]
    for name, values in table.items():
        numbers = pd.to_numeric(values, errors="coerce").astype(float)
        if numbers.count() == values.count():
            columns.append(numbers.where(np.isfinite(numbers)).to_frame())
        elif values.nunique() <= _MOST_CATEGORIES:
            # A missing value is left unknown: that it is missing may follow from the class.
            dummies = pd.get_dummies(values, prefix=str(name), dtype=float)
            columns.append(dummies.where(values.notna(), axis=0))
    return pd.concat(columns, axis=1)
