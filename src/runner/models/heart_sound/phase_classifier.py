"""A classifier on what is heard in each cardiac phase."""

from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Self

import numpy as np
import pandas as pd
from annotated_types import MinLen

from runner.core.samples import Samples
from runner.features.cardiac_phases import Group
from runner.models.base import class_table, fit_clone
from runner.models.ensembles.base import proba_in
from runner.models.heart_sound import sites
from runner.models.heart_sound.diastolic import DiastolicCheck
from runner.models.heart_sound.front_end import cycle_flags
from runner.models.heart_sound.phase_table import phase_table
from runner.models.heart_sound.segmenter import Segmenter
from runner.models.scaled import Scaled
from runner.models.wrapper import Wrapper


@dataclass(eq=False, repr=False)
class PhaseClassifier(Wrapper):
    """Classifies a heart sound by features of each phase of the cardiac cycle."""

    any_rate_and_channels: ClassVar[bool] = True

    groups: Annotated[tuple[Group, ...], MinLen(1)] = ("murmur", "steadiness", "spectrum", "timing")
    """A feature's name starts with its group's."""
    segmenter: Segmenter = field(default_factory=Segmenter)
    """Finds those phases."""
    with_run_features: bool = True
    """Give `estimator` the run's own features too."""
    sites_together: bool = False
    """A patient's recordings of one visit share their scores, if in training they share their
    label. The column `alone` then holds the class of each on its own."""
    diastolic: DiastolicCheck | None = None
    """Adds the column `diastolic_db`."""

    joins_sites_ = False

    @property
    def needs(self) -> frozenset[str]:  # type: ignore[override]
        return frozenset({"recordings", "features"} if self.with_run_features else {"recordings"})

    def fit(self, samples: Samples) -> Self:
        self.segmenter_, taught = fit_clone(self.segmenter, samples), samples.labelled()
        self._keep(fit_clone(Scaled(self.estimator), self.transform(taught)))
        self.joins_sites_ = self.sites_together and sites.labels_are_per_visit(taught)
        if self.diastolic is not None:
            heard = taught.row_recordings()
            self.diastolic_segmenter_ = self.diastolic.segmenter_from(self.segmenter_, heard)
        return self

    def transform(self, samples: Samples) -> Samples:
        return self._with(phase_table(self.segmenter_, samples.row_recordings()), samples)

    def _with(self, phases: pd.DataFrame, samples: Samples) -> Samples:
        names = [name for name in phases if name.partition("_")[0] in self.groups]
        if not self.with_run_features:
            return samples.with_features(phases[names].to_numpy(), names)
        features = np.hstack([samples.features, phases[names]])
        return samples.with_features(features, [*samples.feature_names, *names])

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        phases = phase_table(self.segmenter_, samples.row_recordings())
        found = phases.iloc[:, 0].notna().to_numpy()
        table = self.estimator_.predict_table(self._with(phases, samples))
        table = table.assign(flag=cycle_flags(found))
        own = proba = proba_in(table, self.classes_)
        if self.joins_sites_:
            proba = sites.joined(own, sites.visits(samples.with_rows_apart(~found)))
        if (check := self.diastolic) is not None:
            # After the sites are joined, as such a murmur is often heard at only one of them.
            heard = [
                check.excess_db(self.diastolic_segmenter_, r) for r in samples.row_recordings()
            ]
            table["diastolic_db"] = excess = np.array(heard)
            own, proba = (check.overrule(p, self.classes_, excess) for p in (own, proba))
        if self.sites_together:
            table["alone"] = self.classes_[own.argmax(axis=1)]
        if self.sites_together or self.diastolic is not None:
            table = table.assign(**dict(class_table(self.classes_, proba).items()))
        return table

    def predict_proba(self, samples: Samples) -> np.ndarray:
        return proba_in(self.predict_table(samples), self.classes_)

    @property
    def joins_recordings(self) -> bool:
        return self.joins_sites_

    def caveats(self) -> list[str]:
        check = self.diastolic
        own = {
            "A recording's class also rests on the patient's other recordings of that visit, if "
            "there are any.": self.joins_sites_,
            "A subject's recordings differ in their labels, so each was judged on its own.": (
                self.sites_together and not self.joins_sites_
            ),
            "No class is model.diastolic.normal_class, so a diastolic murmur changes no class.": (
                check is not None and not check.normal_among(self.classes_).any()
            ),
        }
        return [*super().caveats(), *self.segmenter_.caveats(), *filter(own.get, own)]
