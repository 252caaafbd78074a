"""One model per group of similar subjects (Beekhuizen et al.)."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd

from runner.core.bounds import PositiveInt
from runner.core.carried import is_streaming
from runner.core.look_ahead import LookAhead, Timing, reads_whole_subject
from runner.core.samples import Samples
from runner.models.base import Estimator, aligned_proba, class_table, fit_clone
from runner.models.profiles import Profile, SubjectGroups
from runner.models.wrapper import Wrapper


@dataclass(eq=False, repr=False)
class Clustered(Wrapper):
    """A model for each group of similar people (Beekhuizen et al.)."""

    wraps_any_estimator: ClassVar[bool] = True
    profile: Profile = "activity_mean"
    """What people are clustered by."""
    n_clusters: PositiveInt = 4
    """The number of groups."""
    routing: Literal["per_subject", "per_window"] = "per_subject"
    """Whether a new person goes to one group's model as a whole, or window by window."""
    metric: Literal["euclidean", "dtw"] = "euclidean"
    """The distance between two profiles."""
    input: Literal["raw", "standardized"] = "raw"
    """The signal that profiles are made from: as recorded, or as `normalization` leaves it."""
    min_subjects: PositiveInt = 2
    """A smaller cluster uses the model of all subjects, as does one that lacks a class."""
    seed: int = 0

    @property
    def needs(self) -> frozenset[str]:  # type: ignore[override]
        return frozenset({"features" if self.profile == "features" else "windows"})

    def fit(self, samples: Samples) -> Self:
        groups = SubjectGroups(self.profile, self.n_clusters, self.metric, self.input, self.seed)
        self.groups_ = groups.fit(samples)
        classes = np.unique(samples.labels[samples.is_labelled]) if self.predicts_classes else ()
        if len(classes):
            self.classes_ = np.asarray(classes)
        membership = groups.cluster_of(samples.subjects)
        self.models_: list[Any] = []
        self.fallbacks_: list[str] = []
        for cluster in range(len(groups.centres_)):
            own = samples.take(membership == cluster)
            reason = ""
            if (groups.clusters_ == cluster).sum() < self.min_subjects:
                reason = "too few subjects"
            elif lacking := sorted(set(classes) - set(own.labels)):
                reason = f"lacks {', '.join(lacking)}"
            self.fallbacks_.append(reason)
            self.models_.append(None if reason else fit_clone(self.inner, own))
        self.global_model_ = fit_clone(self.inner, samples) if any(self.fallbacks_) else None
        return self

    def route(self, samples: Samples) -> np.ndarray:
        """The cluster whose model classifies each row."""
        clusters = self.groups_.route(samples)
        if self.routing == "per_subject":
            for rows in samples.rows_by("subject").values():
                clusters[rows] = np.bincount(clusters[rows]).argmax()
        return clusters

    def predict_proba(self, samples: Samples) -> np.ndarray:
        return self._routed_proba(samples, self.route(samples))

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        clusters = self.route(samples)
        if not self.predicts_classes:
            return self._routed_table(samples, clusters)
        return class_table(
            self.classes_, self._routed_proba(samples, clusters), cluster=clusters + 1
        )

    def _routed_proba(self, samples: Samples, clusters: np.ndarray) -> np.ndarray:
        proba = np.empty((len(samples), len(self.classes_)))
        for cluster in self._clusters_to_run(clusters):
            model, rows = self._model_of(cluster), clusters == cluster
            # A sequence model must see unbroken sequences, however the windows are routed.
            if "sequences" in self.inner.needs:
                proba[rows] = aligned_proba(model, samples, self.classes_)[rows]
            else:
                proba[rows] = aligned_proba(model, samples.take(rows), self.classes_)
        return proba

    def _routed_table(self, samples: Samples, clusters: np.ndarray) -> pd.DataFrame:
        tables = []
        for cluster in self._clusters_to_run(clusters):
            model, rows = self._model_of(cluster), clusters == cluster
            if "sequences" in self.inner.needs:
                table = model.predict_table(samples)[rows]
            else:
                table = model.predict_table(samples.take(rows))
            if len(table) == rows.sum():  # and not, say, a row for each heartbeat
                table = table.set_axis(np.flatnonzero(rows))
            tables.append(table.assign(cluster=cluster + 1))
        joined = pd.concat(tables)
        return (joined.sort_index() if joined.index.is_unique else joined).reset_index(drop=True)

    def _clusters_to_run(self, clusters: np.ndarray) -> np.ndarray:
        """In a stream, a sequence model must keep up even while no window is routed to it."""
        keeps_up = is_streaming() and "sequences" in self.inner.needs
        return np.arange(len(self.models_)) if keeps_up else np.unique(clusters)

    def _model_of(self, cluster: int) -> Any:
        return self.models_[cluster] or self.global_model_

    def _fitted(self) -> list[Estimator]:
        return [model for model in (*self.models_, self.global_model_) if model is not None]

    def tables(self) -> dict[str, pd.DataFrame]:
        clusters = {
            "cluster": np.arange(len(self.models_)) + 1,
            "subjects": np.bincount(self.groups_.clusters_),
            "model": [f"global ({reason})" if reason else "own" for reason in self.fallbacks_],
        }
        inner = [model.tables() for model in self._fitted()]
        names = dict.fromkeys(name for tables in inner for name in tables)
        joined = {name: pd.concat([t[name] for t in inner if name in t]) for name in names}
        return joined | {"clusters": pd.DataFrame(clusters)}

    def relies_on(self) -> list[str]:
        return [sentence for model in self._fitted() for sentence in model.relies_on()]

    def _own_look_ahead(self, timing: Timing) -> list[LookAhead]:
        declared = reads_whole_subject("routing per subject", "clustering.routing=per_window")
        return declared if self.routing == "per_subject" else []

    def caveats(self) -> list[str]:
        notes = {
            "Some clusters were too small or lacked a class, and fell back on the global model. "
            "The table of clusters says when.": any(self.fallbacks_),
            "Some folds had too few distinct subjects for the number of clusters asked for.": (
                len(self.models_) < self.n_clusters
            ),
        }
        inner = [caveat for model in self._fitted() for caveat in model.caveats()]
        return [note for note, applies in notes.items() if applies] + inner
