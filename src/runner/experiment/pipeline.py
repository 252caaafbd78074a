"""The whole way from recordings to predictions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from runner.core.attributes import with_attributes
from runner.core.dataset import Dataset
from runner.core.look_ahead import LookAhead, Timing, caveats_of
from runner.core.recording import EXTRA, Recording
from runner.core.samples import UNLABELLED, Samples
from runner.core.truth import TruthRule
from runner.digests.memo import remember
from runner.experiment.screening import usable_part
from runner.features.base import FeatureSet
from runner.models.base import Estimator
from runner.models.scaled import compact
from runner.signal.normalization import Normalization, subject_scales
from runner.signal.preprocessing import Preprocessing
from runner.signal.windowing import Windowing


@dataclass(frozen=True)
class Pipeline:
    """All parts but the estimator learn nothing across subjects, and run once, before the folds."""

    windowing: Windowing
    normalization: Normalization
    features: FeatureSet
    estimator: Estimator
    preprocessing: Preprocessing | None = None
    target: TruthRule | None = None
    """None if it follows from the estimator, as classes, ECG marks and heart states do."""

    def __post_init__(self) -> None:
        # Here, so that it also holds for a model that was saved with interpolating windows.
        if self.estimator.unwrapped.runs_live:
            object.__setattr__(self, "windowing", self.windowing.made_causal())

    @property
    def is_causal(self) -> bool:
        """Whether it claims to use only the past, so that its input must be read that way too."""
        if self.estimator.unwrapped.runs_live:
            return True
        is_online = any(part.decodes_online for part in self.estimator.parts())
        return is_online and not self.look_ahead(Timing())

    def samples(self, dataset: Dataset) -> tuple[Samples, list[str]]:
        """Samples with their features, and notes on what windowing filled or left out."""
        recordings = self.preprocessed(dataset.recordings)
        samples, notes = self.windowing.cut(recordings)
        if self.target is not None:
            samples = self.target.with_truth(samples)
        if self.normalization.per_subject:
            samples = replace(samples, subject_scales=subject_scales(recordings))
        features, names = remember("features", _extract, self.features, samples.blind())
        samples = with_attributes(samples, dataset, self.covariates)
        return samples.with_features(features, names), notes

    @property
    def covariates(self) -> tuple[str, ...]:
        """The subjects' attributes that the estimator uses."""
        return tuple(name for part in self.estimator.parts() for name in part.attributes_read)

    def preprocessed(self, recordings: Sequence[Recording]) -> Sequence[Recording]:
        if self.preprocessing is None:
            return recordings
        return remember("preprocessing", _preprocess, self.preprocessing, recordings)

    def for_training(self, samples: Samples, classes: tuple[str, ...]) -> Samples:
        """Leave out unusable windows, and hide extra corpora's labels that cannot be predicted."""
        n_cut, samples = len(samples), usable_part(samples, self.windowing)
        if self.target is not None and len(samples) < n_cut:
            samples = self.target.with_truth(samples)  # an event in a lost window still counts
        foreign = (samples.column("partition") == EXTRA) & ~np.isin(samples.labels, classes)
        if not foreign.any() or any(p.uses_foreign_labels for p in self.estimator.parts()):
            return samples
        return samples.with_labels(np.where(foreign, UNLABELLED, samples.labels))

    @property
    def relative_to_person(self) -> bool:
        parts = self.features, self.estimator
        return self.normalization.per_subject or any(part.relative_to_person for part in parts)

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        """What each part declares. A part's seconds count from the end of the part before it."""
        return self.front_look_ahead(timing) + self.estimator.look_ahead(timing)

    def front_look_ahead(self, timing: Timing) -> list[LookAhead]:
        """That of the parts before the estimator, whose own may depend on what it has learned."""
        parts = self.preprocessing, self.windowing, self.normalization, self.features
        return [one for part in parts if part is not None for one in part.look_ahead(timing)]

    def caveats(self) -> list[str]:
        """Of the parts before the estimator."""
        return caveats_of(self.front_look_ahead(Timing()))


def _preprocess(steps: Preprocessing, recordings: Sequence[Recording]) -> Sequence[Recording]:
    return tuple(map(steps.apply, recordings))


def _extract(feature_set: FeatureSet, samples: Samples) -> tuple[np.ndarray, list[str]]:
    features, names = feature_set.extract(samples)
    return compact(features), names
