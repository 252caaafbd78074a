"""The part of a target that the pipeline and its estimators use."""

from typing import Protocol

import pandas as pd

from runner.core.samples import Samples


class TruthRule(Protocol):
    """`runner.Target` implements this. It lives above the models, with the tasks and reports."""

    def with_truth(self, samples: Samples) -> Samples: ...

    def merit(self, samples: Samples, output: pd.DataFrame) -> float: ...
