"""One way to predict from windows: a view of their features, and a learner."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from runner.core.look_ahead import LookAhead, Timing, reads_ahead, reads_whole_subject
from runner.core.samples import Samples
from runner.features.context import mean_around, means_over, shifted
from runner.features.relative import own_zscores
from runner.features.views import View, columns_in
from runner.libraries.sklearn import logistic_regression
from runner.models.adapter import OnFeatures
from runner.models.base import Classifier, Estimator
from runner.models.lda import Lda
from runner.models.svm import Svm

Learner = Literal["lda", "logistic", "svm", "trees"]
Scaling = Literal["shared", "zscore", "rank"]
Context = Literal["none", "around", "past", "scales", "past scales"]

_CLIP, _CLIP_WITHIN_PERSON = 5.0, 3.0
"""In standard deviations, so that outliers cannot steer a linear model."""
_MOST_FEATURES = 250
"""Of more, those that part the classes best are kept, so that many channels cost little more."""
_MOST_KERNEL_ROWS = 3000
"""A kernel's cost grows with the square of its rows."""
_WINDOWS_AROUND, _FEWEST_ROWS_AROUND = 4, 9
"""A wider context scores higher on scripted data, but by telling where in the script a row is."""
_SPANS = {
    "scales": ((2, 2), (20, 0), (0, 20), (40, 40), (120, 120), (240, 0), (0, 240)),
    "past scales": ((2, 0), (8, 0), (30, 0), (120, 0)),
}
"""The rows before and after a row over which each mean is taken. States such as sleep show over
minutes to hours, and a single window of lying still looks the same asleep and awake."""
_CONTEXT_NAMES = {
    "none": "",
    "around": ", with context",
    "past": ", with the past",
    "scales": ", with context at several scales",
    "past scales": ", with the past at several scales",
}
_VIEW_NAMES = {"all": "", "summary": ", on sensor summaries", "unoriented": ", without orientation"}
_SMOOTH_C_TIMES_ROWS, _SMOOTH_LEAVES = 18.0, 600
"""Neighbouring windows repeat each other, so the regularization keeps pace with the rows."""


@dataclass(eq=False, repr=False)
class Candidate(Estimator):
    """A view of the features and a learner, for any target. It expects standardized features."""

    needs: ClassVar[frozenset[str]] = frozenset({"features", "sequences"})
    learner: str = "lda"
    scaling: Scaling = "shared"
    """`zscore` and `rank` take each feature relative to the person's own windows."""
    context: Context = "none"
    """Add the features of the neighbouring windows: on both sides, or only of earlier ones."""
    seed: int = 0
    most_rows: int | None = None
    """Train on at most this many rows, drawn so that rare classes keep theirs."""
    most_features: int = _MOST_FEATURES
    view: View = "all"
    """The columns that it may read."""
    smooth: bool = False
    """Regularize strongly, so that little is learned that is peculiar to one subject."""

    if TYPE_CHECKING:
        columns_: np.ndarray = field(init=False)
        overlap_: int = field(init=False)

    @property
    def per_person(self) -> bool:
        return self.scaling != "shared"

    @property
    def sees_one_window(self) -> bool:
        return not self.per_person and self.context == "none"

    @property
    def name(self) -> str:
        scaling = f", {self.scaling} per person" * self.per_person
        return self.learner + scaling + _CONTEXT_NAMES[self.context] + _VIEW_NAMES[self.view]

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        part = "the scaling of features per subject"
        declared = reads_whole_subject(part, "auto.causal=true") * self.per_person
        if self.context in ("around", "scales"):
            seconds = timing.of_windows(self._reach()[1])
            declared += reads_ahead("the mean over neighbouring windows", seconds)
        return declared

    def look_back(self) -> int:
        return self._reach()[0]

    def _reach(self) -> tuple[int, int]:
        """How many rows before and after a row its context may read."""
        if self.context in _SPANS:
            before, after = np.max(_SPANS[self.context], axis=0).tolist()
            return before, after
        width = 1 if self.context == "none" else context_width(getattr(self, "overlap_", 1))
        return width - 1, width // 2 * (self.context == "around")

    def _training_view(
        self, values: np.ndarray, samples: Samples, merits: np.ndarray, groups: np.ndarray
    ) -> Samples:
        """Keeps the columns of most merit. If rows must go, the largest `groups` lose them."""
        ranked = np.argsort(-merits, kind="stable")
        if self.view != "all" and (is_read := columns_in(self.view, samples.feature_names)).any():
            ranked = ranked[is_read[ranked]]
        self.columns_ = np.sort(ranked[: self.most_features])
        self.overlap_ = rows_per_window(samples)
        rows = np.flatnonzero(samples.is_labelled)
        most = min(
            self.most_rows or len(rows), _MOST_KERNEL_ROWS if self.learner == "svm" else len(rows)
        )
        view = self._view(values, samples).take(
            rows[_balanced_sample(groups[rows], most, self.seed)]
        )
        if self.learner == "trees":  # which read a column at a time
            return view.with_features(np.asfortranarray(view.features), [])
        return view

    def _scaled(self, samples: Samples) -> np.ndarray:
        if self.scaling == "rank":
            own = pd.DataFrame(samples.features).groupby(pd.factorize(samples.table["subject"])[0])
            sizes = own.transform("size").to_numpy()[:, None]
            return np.asarray(ndtri((own.rank().to_numpy() - 0.5) / sizes))
        if self.scaling == "zscore":
            return np.nan_to_num(own_zscores(samples.features, samples, _CLIP_WITHIN_PERSON))
        return np.asarray(samples.features.clip(-_CLIP, _CLIP))

    def _view(self, values: np.ndarray, samples: Samples) -> Samples:
        own, steps = values[:, self.columns_].astype(np.float32), self.overlap_
        parts, width = [own], context_width(steps)
        if self.context == "around":
            parts += [shifted(own, samples, way * max(steps // 2, 1)) for way in (-1, 1)]
            parts += [mean_around(own, samples, width)]
        elif self.context == "past":
            parts += [shifted(own, samples, -steps), mean_around(own, samples, width, causal=True)]
        elif self.context in _SPANS:
            parts += means_over(own, samples, _SPANS[self.context])
        return samples.with_features(np.hstack(parts, dtype=np.float32), [])


@dataclass(eq=False, repr=False)
class Recipe(Candidate, Classifier):
    """A candidate classifier. Classes are weighted equally."""

    within_subjects: bool = False
    """Choose the features that part the classes in the same way within each subject."""

    @property
    def name(self) -> str:
        return (
            super().name + f", on {self.most_features} consistent features" * self.within_subjects
        )

    def fit(self, samples: Samples) -> Self:
        values, known = self._scaled(samples), samples.is_labelled
        merits = _class_separation(values[known], samples.labels[known])
        if self.within_subjects:
            merits = 1e-6 * merits + _consistent_separation(values, samples)
        view = self._training_view(values, samples, merits, samples.labels)
        self.model_ = OnFeatures(self._learner(len(view))).fit(view)
        self.classes_ = self.model_.classes_
        return self

    def predict_proba(self, samples: Samples) -> np.ndarray:
        return self.model_.predict_proba(self._view(self._scaled(samples), samples))

    def _learner(self, n_rows: int) -> Any:
        from sklearn.ensemble import ExtraTreesClassifier

        weighted = {"class_weight": "balanced", "random_state": self.seed}
        inverse_penalty = min(_SMOOTH_C_TIMES_ROWS / n_rows, 0.3) if self.smooth else 0.03
        leaf = max(2, n_rows // _SMOOTH_LEAVES * self.smooth)
        return {
            "lda": Lda(shrinkage=0.1),
            "logistic": logistic_regression(C=inverse_penalty, tol=1e-3, max_iter=300, **weighted),
            "svm": Svm(C=2.0),
            "trees": ExtraTreesClassifier(50, min_samples_leaf=leaf, **weighted),
        }[self.learner]


def context_width(rows_per_window: int) -> int:
    return max(_WINDOWS_AROUND * rows_per_window + 1, _FEWEST_ROWS_AROUND)


def _class_separation(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """How far apart each column's class means lie, for its spread."""
    means = np.array([values[labels == name].mean(axis=0) for name in np.unique(labels)])
    return np.asarray(means.var(axis=0) / (values.var(axis=0) + 1e-12))


def _consistent_separation(values: np.ndarray, samples: Samples) -> np.ndarray:
    """The same within each subject, who all count equally. Opposite differences cancel, and a
    column that only tells subjects apart gets nothing."""
    by_class: dict[str, list[np.ndarray]] = {}
    known = samples.is_labelled
    for all_rows in samples.rows_by("subject").values():
        rows = all_rows[known[all_rows]]
        if len(names := np.unique(samples.labels[rows])) > 1:
            parts = [values[rows[samples.labels[rows] == name]] for name in names]
            means = np.array([part.mean(axis=0) for part in parts])
            spread = np.sqrt(np.mean([part.var(axis=0) for part in parts], axis=0) + 0.025)
            for name, own in zip(names, (means - means.mean(axis=0)) / spread, strict=True):
                by_class.setdefault(name, []).append(own)
    usual = [np.mean(own, axis=0) for own in by_class.values()]
    return np.asarray(np.var(usual, axis=0)) if usual else np.zeros(values.shape[1])


def rows_per_window(samples: Samples) -> int:
    """How many rows apart two windows must be not to overlap."""
    length_s = np.median(samples.column("end_s") - samples.column("start_s"))
    return max(1, int(np.ceil(round(length_s / samples.step_s(), 2))))


def _balanced_sample(labels: np.ndarray, most: int, seed: int) -> np.ndarray:
    """At most `most` row numbers. Common classes give up rows first."""
    order = np.random.default_rng(seed).permutation(len(labels))
    rank_in_class = pd.Series(labels[order]).groupby(labels[order]).cumcount().to_numpy()
    return np.sort(order[np.argsort(rank_in_class, kind="stable")[:most]])
