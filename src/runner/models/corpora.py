"""Choose which extra corpora a model learns from."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from runner.core.recording import EXTRA
from runner.core.samples import UNLABELLED, Samples
from runner.models.base import Classifier, fit_clone
from runner.models.wrapper import Wrapper


def own_rows(samples: Samples) -> np.ndarray:
    """A mask of the rows of the dataset under test."""
    return np.asarray(samples.column("partition") != EXTRA)


def corpus_rows(samples: Samples, corpora: Collection[str]) -> np.ndarray:
    return ~own_rows(samples) & samples.table["source"].isin(corpora).to_numpy()


def without_foreign_labels(samples: Samples) -> Samples:
    """Unlabels the rows of extra corpora whose class the dataset's own rows lack."""
    own = own_rows(samples)
    if own.all() or not own.any():
        return samples
    known = np.isin(samples.labels, np.unique(samples.labels[own]))
    return samples.with_labels(np.where(known, samples.labels, UNLABELLED))


def fit_member(model: Classifier, samples: Samples) -> Classifier:
    """A fitted clone, shown foreign labels only if it asks for them, as the runner would do."""
    wanted = any(part.uses_foreign_labels for part in model.parts())
    return fit_clone(model, samples if wanted else without_foreign_labels(samples))


@dataclass(eq=False, repr=False)
class OnCorpora(Wrapper):
    """Trains `estimator` on the dataset's own rows and on the named parts of `extra_data`."""

    uses_foreign_labels: ClassVar[bool] = True

    corpora: tuple[str, ...] = ()
    """The names of those parts."""
    own: bool = True
    """If false, the own rows are used only when the corpora have none, as happens when the
    corpus is itself under test."""

    @property
    def needs(self) -> frozenset[str]:  # type: ignore[override]
        return self.inner.needs

    def fit(self, samples: Samples) -> Self:
        rows = corpus_rows(samples, self.corpora)
        if self.own or not rows.any():
            rows |= own_rows(samples)
        self._keep(fit_member(self.inner, samples.take(rows)))
        return self
