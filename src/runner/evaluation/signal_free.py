"""Baselines that know facts about a recording, such as its length, but never see its signal."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

from runner.core.dataset import Dataset
from runner.core.samples import Samples
from runner.evaluation.splits import testable
from runner.models.base import class_table

DESCRIPTIONS = {
    "length": "the length and number of the recordings",
    "attributes": "the subjects' attributes",
    "source": "the source of each recording",
}
_MOST_CATEGORIES = 12
"""An attribute with more text values than this is a name or a remark."""
_LEAST_LENGTH_RATIO = 1.05
"""Recordings that differ by less are of one length."""


@dataclass(frozen=True, eq=False)
class FromFacts:
    """A logistic regression on facts about each recording, with classes weighted equally."""

    facts: pd.DataFrame
    """Numbers, with a row for each recording by its name."""

    def __call__(self, train: Samples, test: Samples) -> pd.DataFrame:
        rows = train.table[["recording"]].assign(label=train.labels)
        rows = rows[train.is_labelled & testable(train.table)].drop_duplicates()
        classes = np.unique(rows["label"].to_numpy(object))
        if len(classes) < 2:
            return class_table(classes, np.ones((len(test), 1)))
        known = self.facts.loc[rows["recording"]]
        scaled = (self.facts - known.mean()) / known.std(ddof=0).where(known.nunique() > 1)
        scaled = scaled.fillna(0.0)
        model = LogisticRegression(class_weight="balanced", max_iter=1000)
        model.fit(scaled.loc[rows["recording"]].to_numpy(), rows["label"].to_numpy(object))
        codes, names = pd.factorize(test.table["recording"])
        return class_table(classes, model.predict_proba(scaled.loc[names].to_numpy())[codes])


def signal_free_baselines(samples: Samples, dataset: Dataset) -> dict[str, FromFacts]:
    """Those that apply: the fact must vary, and most of its units must have a single class."""
    rows = samples.table[["subject", "recording"]].assign(label=samples.labels)
    rows = rows[samples.is_labelled & testable(samples.table)].drop_duplicates()

    def has_one_class(unit: str) -> bool:
        return bool(rows.groupby(unit)["label"].nunique().median() < 2)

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
