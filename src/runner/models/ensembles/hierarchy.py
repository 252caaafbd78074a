"""Two decisions in turn: normal or abnormal, then which abnormal class."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from runner.core.errors import DataError, suggest
from runner.core.samples import UNLABELLED, Samples
from runner.models.adapter import as_classifier
from runner.models.base import Classifier, class_table
from runner.models.corpora import fit_member, own_rows
from runner.models.ensembles.base import Ensemble, joined_flags, proba_in

_NORMAL, _ABNORMAL = "normal", "abnormal"


@dataclass(eq=False, repr=False)
class Hierarchy(Ensemble):
    """Two classifiers in turn: normal or abnormal, and then which abnormal class.

    The decisions are hard. `p_<class>` is the product of the two stages' probabilities, so the
    class predicted need not be the most probable one.
    """

    first: Any
    """Learns the classes `normal` and `abnormal`, whatever the dataset calls them."""
    second: Any
    """Learns the other classes, if there are several. To it the normal rows are unlabelled."""
    normal_class: str = _NORMAL
    """The dataset's name for the healthy class."""

    def templates(self) -> dict[str, Classifier]:
        return {"first": as_classifier(self.first), "second": as_classifier(self.second)}

    @property
    def calibrated(self) -> bool:
        return all(member.calibrated for member in self.templates().values())

    def fit(self, samples: Samples) -> Self:
        own, labels, templates = own_rows(samples), samples.labels, self.templates()
        self.classes_ = np.unique(labels[own & samples.is_labelled])
        if self.normal_class not in self.classes_ or len(self.classes_) < 2:
            raise DataError(
                f"The hierarchy first tells '{self.normal_class}' from the other classes, but a "
                f"training set has only {list(self.classes_)}. Set model.normal_class to the "
                f"healthy class. {suggest(self.normal_class, self.classes_)}"
            )
        is_normal = labels == self.normal_class
        coarse = np.where(np.isin(labels, self.classes_), _ABNORMAL, labels)
        coarse[is_normal] = _NORMAL
        self.members_ = {"first": fit_member(templates["first"], samples.with_labels(coarse))}
        if len(self.classes_) > 2:
            fine = samples.with_labels(np.where(own & is_normal, UNLABELLED, labels))
            self.members_["second"] = fit_member(templates["second"], fine)
        return self

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        tables = {name: member.predict_table(samples) for name, member in self.members_.items()}
        is_normal = self.classes_ == self.normal_class
        if "second" in tables:
            given_abnormal = proba_in(tables["second"], self.classes_)
            chosen = np.searchsorted(self.classes_, tables["second"]["predicted"].to_numpy(object))
        else:
            given_abnormal = np.tile(~is_normal, (len(samples), 1))
            chosen = given_abnormal.argmax(axis=1)
        p_normal = proba_in(tables["first"], [_NORMAL])
        proba = p_normal * is_normal + (1 - p_normal) * given_abnormal
        chosen[(tables["first"]["predicted"] == _NORMAL).to_numpy()] = is_normal.argmax()
        return class_table(self.classes_, proba, chosen, **joined_flags(tables.values()))
