"""Match the S1 and S2 sounds found in a recording with the marked ones."""

import numpy as np
import pandas as pd

from runner.cardiology.heart_states import has_states, states_at
from runner.evaluation.matching import match_events

SOUNDS = ("s1", "s2")
TOLERANCE_S = 0.1
METRICS = ("f1", "s1_f1", "s2_f1", "sensitivity", "precision", "mean_absolute_error_ms")


def match_sounds(truth: pd.DataFrame | None, found: pd.DataFrame) -> pd.DataFrame:
    """`beat, marker, truth_s, predicted_s, scored`, a row per sound, timed by its centre.

    A sound found where nothing is marked is neither right nor wrong: `scored` is false.
    """
    marks = truth if truth is not None and has_states(truth) else found.iloc[:0]
    parts = []
    for sound in SOUNDS:
        marked, predicted = _centres(marks, sound), _centres(found, sound)
        hit, partner = match_events(marked, predicted, TOLERANCE_S)
        paired = np.full(len(marked), np.nan)
        paired[hit] = predicted[partner]
        spare = np.delete(predicted, partner)
        part = {
            "marker": sound,
            "truth_s": np.append(marked, np.full(len(spare), np.nan)),
            "predicted_s": np.append(paired, spare),
            "scored": np.append(np.ones(len(marked), bool), states_at(marks, spare) >= 0),
        }
        parts.append(pd.DataFrame(part))
    table = pd.concat(parts, ignore_index=True)
    table = table.iloc[np.argsort(table["truth_s"].fillna(table["predicted_s"]), kind="stable")]
    table.insert(0, "beat", (table["marker"] == "s1").cumsum())
    return table.reset_index(drop=True)


def sound_counts(matched: pd.DataFrame) -> tuple[list[str], np.ndarray]:
    """The subjects, and per subject and sound: hits, marked, found, and the hits' error in ms."""
    truth, predicted = (matched[name].to_numpy(float) for name in ("truth_s", "predicted_s"))
    error_ms = 1000 * np.abs(truth - predicted)
    rows = [*(~np.isnan([error_ms, truth, predicted])), np.nan_to_num(error_ms)]
    codes, subjects = pd.factorize(matched["subject"])
    counts = np.zeros((len(subjects), len(SOUNDS), len(rows)))
    np.add.at(counts, (codes, pd.Index(SOUNDS).get_indexer(matched["marker"])), np.transpose(rows))
    return list(subjects), counts


def sound_metric(name: str, counts: np.ndarray) -> np.ndarray:
    """One of `METRICS`, from totals of `sound_counts`."""
    sound, _, rest = name.partition("_")
    if sound in SOUNDS:
        name, counts = rest, counts[..., [SOUNDS.index(sound)], :]
    hits, marked, found, error_ms = np.moveaxis(counts.sum(axis=-2), -1, 0)
    ratios = {
        "f1": (2 * hits, marked + found),
        "sensitivity": (hits, marked),
        "precision": (hits, found),
        "mean_absolute_error_ms": (error_ms, hits),
    }
    with np.errstate(invalid="ignore"):
        return np.asarray(np.divide(*ratios[name]))


def _centres(marks: pd.DataFrame, sound: str) -> np.ndarray:
    return marks.loc[marks["state"] == sound, ["start_s", "end_s"]].to_numpy(float).mean(axis=1)
