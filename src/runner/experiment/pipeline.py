"""The whole way from recordings to predictions."""

from dataclasses import dataclass, replace

import numpy as np

from runner.core.dataset import Dataset
from runner.core.memo import remember
from runner.core.recording import EXTRA
from runner.core.samples import UNLABELLED, Samples
from runner.features.base import FeatureSet
from runner.models.base import Estimator
from runner.signal.normalization import Normalization, subject_scales
from runner.signal.windowing import Windowing


@dataclass(frozen=True)
class Pipeline:
    """The first three parts learn nothing across subjects, so they run once, before the folds."""

    windowing: Windowing
    normalization: Normalization
    features: FeatureSet
    estimator: Estimator

    def samples(self, dataset: Dataset) -> tuple[Samples, list[str]]:
        """Samples with their features, and notes on what windowing filled or left out."""
        samples, notes = self.windowing.cut(dataset.recordings)
        if self.normalization.per_subject:
            samples = replace(samples, subject_scales=subject_scales(dataset.recordings))
        features, names = remember("features", _extract, self.features, samples.blind())
        return samples.with_features(features, names), notes

    def for_training(self, samples: Samples, classes: tuple[str, ...]) -> Samples:
        """Hide the labels of extra corpora that this run could not predict."""
        foreign = (samples.column("partition") == EXTRA) & ~np.isin(samples.labels, classes)
        if not foreign.any() or any(p.uses_foreign_labels for p in self.estimator.parts()):
            return samples
        return samples.with_labels(np.where(foreign, UNLABELLED, samples.labels))

    @property
    def relative_to_person(self) -> bool:
        return self.normalization.per_subject or self.features.relative_to_person

    def caveats(self) -> list[str]:
        own = "normalization=subject reads each tested person's whole unlabelled recording."
        return ([own] if self.normalization.per_subject else []) + self.features.caveats()


def _extract(feature_set: FeatureSet, samples: Samples) -> tuple[np.ndarray, list[str]]:
    return feature_set.extract(samples)
