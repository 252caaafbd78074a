"""Refuse, merge or warn of people whose recordings hold the same signal."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from runner.core.dataset import Dataset
from runner.core.errors import LeakageError
from runner.core.recording import EXTRA, Recording
from runner.core.samples import Samples
from runner.digests.memo import remember
from runner.evaluation.copies import Copy, find_copies
from runner.evaluation.folds import Fold
from runner.utilities.text import some_of


def copies_in(dataset: Dataset) -> list[Copy]:
    return remember("copies", find_copies, dataset.recordings)


def check_no_copies(
    dataset: Dataset, samples: Samples, folds: Sequence[Fold], warn: bool = False
) -> Dataset:
    """Applies `reject_copy` if a fold trains on signal that it also tests."""
    copies = copies_in(dataset)
    if not copies:
        return dataset
    by_recording = samples.rows_by("recording")
    starts, ends = samples.column("start_s"), samples.column("end_s")
    recordings = {recording.name: recording for recording in dataset.recordings}

    def rows_under(name: str, start: int, length: int) -> np.ndarray:
        """By time, since preprocessing may have changed the rate."""
        rows = by_recording.get(name, np.empty(0, int))
        first_s, last_s = recordings[name].seconds_at(np.array([start, start + length - 1]))
        return np.asarray(rows[(starts[rows] <= last_s) & (ends[rows] > first_s)])

    places = {
        copy: [
            rows_under(*place, copy.length)
            for place in zip(copy.recordings, copy.starts, strict=True)
        ]
        for copy in copies
    }
    for fold in folds:
        trained, tested = np.zeros((2, len(samples)), bool)
        trained[fold.train], tested[fold.test] = True, True
        for copy, (one, other) in places.items():
            if any(trained[a].any() and tested[b].any() for a, b in ((one, other), (other, one))):
                return reject_copy(dataset, copy, copies, f"fold {fold.name}", warn)
    return dataset


def reject_copy(
    dataset: Dataset, copy: Copy, every: Sequence[Copy], divide: str, warn: bool
) -> Dataset:
    """Raises LeakageError. With `warn`, it returns the dataset with a caveat instead."""
    if not warn:
        raise copy_error(dataset, copy, every, divide)
    caveat = f"{_finding(dataset, copy, every, divide)} validation.copies=warn allowed this."
    return replace(dataset, caveats=tuple(dict.fromkeys([*dataset.caveats, caveat])))


def copy_error(dataset: Dataset, copy: Copy, every: Sequence[Copy], divide: str) -> LeakageError:
    fix = "Remove the copy."
    if len({r.subject for r in dataset.recordings if r.name in copy.recordings}) > 1:
        fix = "Remove the copy, or count them as one person with validation.copies=merge."
    return LeakageError(
        f"{_finding(dataset, copy, every, divide)} {fix} If you know that the recordings are "
        "independent, set validation.copies=warn."
    )


def _finding(dataset: Dataset, copy: Copy, every: Sequence[Copy], divide: str) -> str:
    recordings = {recording.name: recording for recording in dataset.recordings}
    one, other = (recordings[name] for name in copy.recordings)
    places = " and ".join(map(_place, (one, other), copy.starts))
    groups = [" = ".join(group) for group in _same_people(dataset, every)]
    more = f" In all, these share signal: {some_of(groups)}." if len(groups) > 1 else ""
    return (
        f"{places} hold the same signal for {copy.length / one.rate:,.0f} s, and are on both sides "
        f"of {divide}, which can inflate the score.{more}"
    )


def merged(dataset: Dataset) -> Dataset:
    """People who share signal become one subject. Extra recordings that share any are left out."""
    groups = _same_people(dataset, copies_in(dataset))
    extra = {r.subject for r in dataset.recordings if r.partition == EXTRA}
    names: dict[str, str] = {}
    left_out: set[str] = set()
    for group in groups:
        if own := [subject for subject in group if subject not in extra]:
            names |= dict.fromkeys(own, "+".join(own))
            left_out |= extra.intersection(group)
    notes = []
    if joined := [name for name in dict.fromkeys(names.values()) if name not in names]:
        notes.append(f"People who share signal count as one: {some_of(joined, 12)}.")
    if left_out:
        notes.append(f"Left out for sharing signal with the dataset: {some_of(sorted(left_out))}.")
    if not notes:
        return dataset
    recordings = [
        replace(r, subject=names[r.subject]) if r.subject in names else r
        for r in dataset.recordings
        if r.subject not in left_out
    ]
    attributes = {names.get(subject, subject): own for subject, own in dataset.attributes.items()}
    return replace(
        dataset, recordings=tuple(recordings), notes=(*dataset.notes, *notes), attributes=attributes
    )


def _place(recording: Recording, start: int) -> str:
    name = "" if recording.name == recording.subject else f"'{recording.name}', "
    return f"'{recording.subject}' ({name}from {start / recording.rate:,.0f} s)"


def _same_people(dataset: Dataset, copies: Sequence[Copy]) -> list[list[str]]:
    from scipy.cluster.hierarchy import DisjointSet

    owner = {recording.name: recording.subject for recording in dataset.recordings}
    people = DisjointSet(dataset.subjects)
    for copy in copies:
        people.merge(*(owner[name] for name in copy.recordings))
    return sorted(sorted(group) for group in people.subsets() if len(group) > 1)
