"""Judge the recordings of one visit together: the sites at which a patient was listened to."""

import numpy as np
import pandas as pd
from scipy.special import softmax

from runner.core.samples import Samples

_LEAST_AGREEING = 0.9
_FLOOR = 1e-3  # so that no site's zero is a veto


def visits(samples: Samples) -> np.ndarray:
    """A number per row, shared by a subject's recordings of one day and source."""
    days = [str(r.start and r.start.date()) for r in samples.row_recordings()]
    table = samples.table.assign(date=days)
    return table.groupby(["subject", "source", "day", "date"], sort=False).ngroup().to_numpy()


def labels_are_per_visit(samples: Samples) -> bool:
    """False if a visit's recordings often differ in their label, as before and after exercise."""
    labels = pd.Series(samples.labels).groupby(visits(samples))
    agree = labels.nunique()[labels.size() > 1] == 1
    return bool(agree.sum() >= _LEAST_AGREEING * len(agree))


def joined(proba: np.ndarray, visit: np.ndarray) -> np.ndarray:
    """Each visit's geometric mean, for each of its rows.

    A sum or a maximum would grow with the number of recordings, which can give a label away.
    """
    logs = pd.DataFrame(np.log(np.maximum(proba, _FLOOR))).groupby(visit)
    alone = np.bincount(visit)[visit] == 1
    return np.where(alone[:, None], proba, softmax(logs.transform("mean").to_numpy(), axis=1))
