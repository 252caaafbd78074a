"""What the estimators that wrap one classifier have in common."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from runner.core.samples import Samples
from runner.models.adapter import as_classifier
from runner.models.base import Classifier


@dataclass(eq=False, repr=False)
class Wrapper(Classifier):
    """Passes everything on to the fitted `estimator_`, after `transform`."""

    estimator: Any = None
    """Any classifier, of this project or of scikit-learn. The runner fills it in."""

    @property
    def inner(self) -> Classifier:
        return as_classifier(self.estimator)

    def _keep(self, fitted: Classifier) -> None:
        self.estimator_ = fitted
        self.classes_ = fitted.classes_

    def transform(self, samples: Samples) -> Samples:
        return samples

    def predict_proba(self, samples: Samples) -> np.ndarray:
        return self.estimator_.predict_proba(self.transform(samples))

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        return self.estimator_.predict_table(self.transform(samples))

    def tables(self) -> dict[str, pd.DataFrame]:
        return self.estimator_.tables()

    def caveats(self) -> list[str]:
        return self.estimator_.caveats()

    @property
    def relative_to_person(self) -> bool:
        return (self.estimator_ if hasattr(self, "estimator_") else self.inner).relative_to_person

    @property
    def joins_recordings(self) -> bool:
        return hasattr(self, "estimator_") and self.estimator_.joins_recordings

    @property
    def calibrated(self) -> bool:
        return self.inner.calibrated
