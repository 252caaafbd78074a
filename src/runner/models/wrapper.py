"""What the estimators that wrap another have in common."""

from dataclasses import dataclass
from typing import Any, ClassVar, cast

import numpy as np
import pandas as pd

from runner.core.look_ahead import LookAhead, Timing
from runner.core.samples import Samples
from runner.models.adapter import as_classifier
from runner.models.base import Classifier, Estimator


@dataclass(eq=False, repr=False)
class Wrapper(Classifier):
    """Passes everything on to the fitted `estimator_`, after `transform`.

    Around an estimator that is no classifier, it has no `classes_` and no `predict_proba`.
    """

    wraps_any_estimator: ClassVar[bool] = False
    """False if it can only wrap a classifier."""

    estimator: Any = None
    """Any estimator of this project, or a classifier of scikit-learn. The runner fills it in."""

    @property
    def inner(self) -> Any:
        is_ours = isinstance(self.estimator, Estimator)
        return self.estimator if is_ours else as_classifier(self.estimator)

    @property
    def unwrapped(self) -> Estimator:
        return self.estimator.unwrapped if isinstance(self.estimator, Estimator) else self

    def _keep(self, fitted: Any) -> None:
        self.estimator_ = fitted
        if fitted.predicts_classes:
            self.classes_ = fitted.classes_

    def transform(self, samples: Samples) -> Samples:
        return samples

    def predict_proba(self, samples: Samples) -> np.ndarray:
        return self.estimator_.predict_proba(self.transform(samples))

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        return self.estimator_.predict_table(self.transform(samples))

    def simpler_outputs(self, samples: Samples) -> dict[str, pd.DataFrame]:
        if not hasattr(self, "estimator_"):
            return {}
        return self._wrapped.simpler_outputs(self.transform(samples))

    def tables(self) -> dict[str, pd.DataFrame]:
        return self.estimator_.tables()

    def caveats(self) -> list[str]:
        return self.estimator_.caveats()

    def relies_on(self) -> list[str]:
        return self._wrapped.relies_on()

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        return self._own_look_ahead(timing) + self._wrapped.look_ahead(timing)

    def _own_look_ahead(self, timing: Timing) -> list[LookAhead]:
        return self._undeclared_look_ahead()

    @property
    def _wrapped(self) -> Estimator:
        return cast(Estimator, self.estimator_ if hasattr(self, "estimator_") else self.inner)

    @property
    def relative_to_person(self) -> bool:
        return self._wrapped.relative_to_person

    @property
    def joins_recordings(self) -> bool:
        return hasattr(self, "estimator_") and self.estimator_.joins_recordings

    @property
    def calibrated(self) -> bool:
        return self.inner.calibrated
