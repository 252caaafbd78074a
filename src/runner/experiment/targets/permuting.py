"""Break the tie between signal and truth, and keep all else that could make a score vary.

Signals and labels keep their autocorrelation, and subjects keep their own signals. No move at all
is as likely as any other move, which a permutation test needs to be valid.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from runner.core.recording import Recording
from runner.core.values import VALUE, with_value

_FEWEST_TO_RENAME = 8
_EDGE_SHARE = 0.05
"""A signal's level at its start and at its end is its mean over this share of it."""


def shifted(recording: Recording, rng: np.random.Generator) -> Recording:
    """The signal moved around in a circle, while the truth stays in place.

    Moving the labels instead would also break a protocol's order, so that a model which only
    knows that order would pass as one that reads the signal.
    """
    n = len(recording)
    shift, edge = int(rng.integers(max(n, 1))), max(round(_EDGE_SHARE * n), 1)
    moved = recording.rearranged(np.roll(np.arange(n), shift))
    # Where its end now meets its start, a drifting signal would jump. Closing that jump keeps the
    # drift whole; without this, p falls below 0.05 twice as often as it should on a random walk.
    first, last = (pd.DataFrame(recording.signal[part]).mean() for part in np.s_[:edge, -edge:])
    offsets = (shift / max(n, 1) - (np.arange(n) < shift))[:, None]  # these leave the mean as it is
    signal = (moved.signal + offsets * (last - first).fillna(0).to_numpy()).astype(
        moved.signal.dtype
    )
    return replace(moved, signal=signal, labels=recording.labels, truth=recording.truth)


def with_permuted_classes(
    recordings: Sequence[Recording], rng: np.random.Generator
) -> list[Recording]:
    """Each class moves at the level at which it is constant.

    Subjects who have one class exchange it, within their source. The classes of a subject's
    single-class recordings move among these. Any other recording is `shifted`.
    """
    classes = [_classes_in(recording) for recording in recordings]
    by_subject: dict[str, list[int]] = defaultdict(list)
    for number, recording in enumerate(recordings):
        if classes[number]:
            by_subject[recording.subject].append(number)
    result = list(recordings)
    exchanging: dict[tuple[str, str], list[list[int]]] = defaultdict(list)
    for numbers in by_subject.values():
        if len(set().union(*(classes[number] for number in numbers))) == 1:
            first = recordings[numbers[0]]
            exchanging[first.source, first.partition].append(numbers)
            continue
        constant = [number for number in numbers if len(classes[number]) == 1]
        names = _moved([min(classes[number]) for number in constant], len(by_subject), rng)
        for number, name in zip(constant, names, strict=True):
            result[number] = _relabelled(recordings[number], name)
        for number in numbers:
            if len(classes[number]) > 1:
                result[number] = shifted(recordings[number], rng)
    for subjects in exchanging.values():
        for numbers, donor in zip(subjects, rng.permutation(len(subjects)), strict=True):
            for number in numbers:
                result[number] = _relabelled(recordings[number], *classes[subjects[donor][0]])
    return result


def with_permuted_values(
    recordings: Sequence[Recording], per: str, rng: np.random.Generator
) -> list[Recording]:
    """Each value moves at the level at which it is constant, as a class does.

    Where a recording or subject gets one answer, only the mean of its values counts.
    """
    values = [np.asarray(recording.truth.get(VALUE, np.nan)) for recording in recordings]
    known = {n: own[np.isfinite(own)] for n, own in enumerate(values) if np.isfinite(own).any()}
    table = pd.DataFrame({"subject": [recordings[n].subject for n in known]}, index=list(known))
    table["mean"] = [own.mean() if np.ptp(own) else own[0] for own in known.values()]
    is_steady = pd.Series({n: per != "window" or not np.ptp(own) for n, own in known.items()})
    if per == "subject":
        table["mean"] = table.groupby("subject")["mean"].transform("mean")
    # Each steady value stands in as a class of its own.
    names = table["mean"].map(repr)
    stand_ins = [
        replace(recording, labels=None, label=names[n] if is_steady.get(n, False) else None)
        for n, recording in enumerate(recordings)
    ]
    result = []
    for number, moved in enumerate(with_permuted_classes(stand_ins, rng)):
        if moved.label is not None:
            result.append(with_value(moved, values[number] * 0 + float(moved.label)))
        else:
            result.append(shifted(recordings[number], rng) if number in known else moved)
    return result


def _moved(names: list[str], n_subjects: int, rng: np.random.Generator) -> list[str]:
    """New classes for one subject's recordings. Neighbours are alike, so no free shuffle will do.

    Renaming the classes keeps every block of recordings whole, and so holds under any drift. It
    needs equally common classes, and enough subjects to give many outcomes.
    """
    counts = Counter(names)
    if len(set(counts.values())) == 1 and n_subjects >= _FEWEST_TO_RENAME:
        new_names = dict(zip(counts, rng.permutation(list(counts)).tolist(), strict=True))
        return [new_names[name] for name in names]
    shift = rng.integers(max(len(names), 1))
    return names[shift:] + names[:shift]


def _classes_in(recording: Recording) -> set[str]:
    if recording.labels is not None:
        return set(recording.labels.dropna().unique())
    return set() if recording.label is None else {recording.label}


def _relabelled(recording: Recording, name: str) -> Recording:
    labels = recording.labels
    if labels is not None:
        labels = pd.Categorical.from_codes(np.minimum(labels.codes, 0), [name])
    return replace(recording, labels=labels, label=None if recording.label is None else name)
