"""`Recording.marks` of an ECG: a row per beat and lead, with times in seconds.

    beat      counts the marked beats from 0
    lead      a channel's name, or `REFERENCE` for the marks that predictions are scored against
    span      shared by beats marked one after another; between spans nothing is known
    qrs_peak  any moment inside the QRS complex
    p_onset, p_offset, qrs_onset, qrs_offset, t_offset    NaN where not marked

Only the reference rows are required. Inside a span, a beat without P marks has no P wave. A span
may begin at a QRS complex, so of its first beat that cannot be told.
"""

import numpy as np
import pandas as pd

from runner.core.errors import DataError
from runner.core.recording import Recording

MARKERS = ("p_onset", "p_offset", "qrs_onset", "qrs_offset", "t_offset")
INTERVALS = {
    "pr": ("p_onset", "qrs_onset"),
    "qrs": ("qrs_onset", "qrs_offset"),
    "qt": ("qrs_onset", "t_offset"),
}
REFERENCE = ""
COLUMNS = ("beat", "lead", "span", "qrs_peak", *MARKERS)


def reference_marks(recording: Recording) -> pd.DataFrame:
    """The reference rows in time order; none if the recording is unmarked."""
    marks = recording.marks
    if marks is None:
        return pd.DataFrame(dict.fromkeys(COLUMNS, np.empty(0)))
    if missing := [name for name in COLUMNS if name not in marks]:
        raise DataError(
            f"The marks of '{recording.name}' are not ECG wave marks: they lack the columns "
            f"{', '.join(missing)}. Use an ECG dataset, such as dataset=ludb."
        )
    return marks[marks["lead"] == REFERENCE].sort_values("qrs_peak").reset_index(drop=True)


def annotated_spans(reference: pd.DataFrame) -> np.ndarray:
    """The first and last marked moment of each span, as (spans, 2)."""
    times = reference[["qrs_peak", *MARKERS]].groupby(reference["span"])
    return np.column_stack([times.min().min(axis=1), times.max().max(axis=1)])
