"""Event detectors that never see the signal."""

import numpy as np
import pandas as pd

from runner.core.samples import Samples
from runner.metrics.annotation import Annotation, with_scopes
from runner.metrics.spans import TICKS_PER_SECOND, lengths

DESCRIPTIONS = {
    "always": "raises one alarm that never ends",
    "periodic": "raises alarms at regular times, as often and as long as the training events",
}


def event_baselines(
    train: Samples, test: Samples, negative: str, positive: str
) -> dict[str, pd.DataFrame]:
    """The output of each of `DESCRIPTIONS`."""
    known = Annotation.of(with_scopes(train.table, train.recordings), train.recordings, positive)
    is_alarm = {"always": np.ones(len(test), bool), "periodic": np.zeros(len(test), bool)}
    if len(known.events):
        period_s = lengths(known.labelled).sum() / len(known.events) / TICKS_PER_SECOND
        duration_s = max(np.median(lengths(known.events)) / TICKS_PER_SECOND, train.step_s())
        is_alarm["periodic"] = (test.column("start_s") + period_s / 2) % period_s < duration_s
    return {
        name: pd.DataFrame({"predicted": np.where(mask, positive, negative).astype(object)})
        for name, mask in is_alarm.items()
    }
