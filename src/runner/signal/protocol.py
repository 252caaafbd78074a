"""Tell from the labels alone whether subjects go through their tasks in one fixed order.

Two recordings match if their sequences of episodes are far more alike than the same episodes in
random order would be. Nights of sleep share their usual transitions, but not their sequences.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from runner.core.samples import Samples
from runner.utilities.arrays import runs

_MOST_SUBJECTS, _MOST_RECORDINGS_EACH, _MOST_EPISODES = 16, 6, 100
"""These bound the cost on large data."""
_SHARE_OF_CHANCE = 0.35
"""A match needs at most this share of the edits that a random order would need."""
_SHARE_OF_OTHERS = 0.25
"""A recording must match this share of the other subjects, so a study may have several orders."""
_LONGEST_SESSION_S, _TIMED_WITHIN = 4 * 3600, 0.1
"""Days and nights repeat an order by habit. They match only if their episodes last alike too."""


@dataclass(frozen=True)
class _Session:
    unit: str
    """Its subject, or its own name if there is only one subject."""
    classes: np.ndarray
    """The class code of each episode."""
    seconds: np.ndarray


def has_order(samples: Samples) -> bool:
    """Whether the class changes within any unbroken sequence of rows."""
    known = samples.is_labelled
    labels, sequences = samples.labels[known], samples.column("sequence")[known]
    return bool(((labels[1:] != labels[:-1]) & (sequences[1:] == sequences[:-1])).any())


def follows_protocol(samples: Samples) -> bool:
    """Whether most recordings whose class changes share their order with other subjects."""
    sessions = _sessions(samples)
    units = np.array([session.unit for session in sessions])
    n_others = len(set(units)) - 1
    if n_others < 1:
        return False
    rng = np.random.default_rng(0)
    shuffled = [rng.permutation(session.classes) for session in sessions]
    n_matched = [
        len(set(units[_matches(session, sessions, shuffled)]) - {session.unit})
        for session in sessions
    ]
    return bool(np.mean(np.array(n_matched) >= _SHARE_OF_OTHERS * n_others) > 0.5)


def _sessions(samples: Samples) -> list[_Session]:
    """Unlabelled rows are passed over, and so is a recording that holds a single class."""
    codes, known = pd.factorize(samples.labels)[0], samples.is_labelled
    subjects, starts_s, ends_s = map(samples.column, ("subject", "start_s", "end_s"))
    is_one_subject = len(set(subjects[known])) == 1
    by_unit: dict[str, list[_Session]] = {}
    for name, all_rows in samples.rows_by("recording").items():
        rows = all_rows[known[all_rows]]
        if len(np.unique(codes[rows])) > 1:
            first, stop = runs(codes[rows])
            seconds = ends_s[rows[stop - 1]] - starts_s[rows[first]]
            unit = name if is_one_subject else subjects[rows[0]]
            by_unit.setdefault(unit, []).append(_Session(unit, codes[rows[first]], seconds))
    groups = list(by_unit.values())
    spread = groups[:: -(-len(groups) // _MOST_SUBJECTS) or 1]
    return [session for group in spread for session in group[:_MOST_RECORDINGS_EACH]]


def _matches(one: _Session, others: list[_Session], shuffled: list[np.ndarray]) -> np.ndarray:
    if one.seconds.sum() > _LONGEST_SESSION_S:
        return np.array([_is_timed_alike(one, other) for other in others])
    orders = [other.classes for other in others]
    # Some designs start each subject at another place in one cycle of tasks.
    rotated = [np.roll(order, -int(np.argmax(order == one.classes[0]))) for order in orders]
    distances = _differences(one.classes, [*orders, *rotated, *shuffled]).reshape(3, -1)
    is_cycle = len(np.unique(one.classes)) > 3
    nearest = distances[:2].min(axis=0) if is_cycle else distances[0]
    return np.asarray(nearest <= _SHARE_OF_CHANCE * distances[2])


def _is_timed_alike(one: _Session, other: _Session) -> bool:
    if not np.array_equal(one.classes, other.classes):
        return False
    return bool(np.abs(np.log(one.seconds / other.seconds)).mean() <= _TIMED_WITHIN)


def _differences(order: np.ndarray, others: list[np.ndarray]) -> np.ndarray:
    """The share of episodes that differ; at least the share by which their numbers differ."""
    lengths = np.array([len(other) for other in others])
    longer = np.maximum(lengths, len(order))
    edits = edit_distances(order[:_MOST_EPISODES], [other[:_MOST_EPISODES] for other in others])
    shares = edits / np.minimum(longer, _MOST_EPISODES), np.abs(lengths - len(order)) / longer
    return np.asarray(np.maximum(*shares))


def edit_distances(codes: np.ndarray, others: list[np.ndarray]) -> np.ndarray:
    """The Levenshtein distance from one sequence of non-negative codes to each of the others."""
    lengths = np.array([len(other) for other in others])
    padded = np.full((len(others), lengths.max()), -1)
    padded[np.arange(lengths.max()) < lengths[:, None]] = np.concatenate(others)
    steps = np.arange(lengths.max() + 1)
    row = np.tile(steps, (len(others), 1))
    for code in codes:
        best = row + 1
        best[:, 1:] = np.minimum(best[:, 1:], row[:, :-1] + (padded != code))
        row = np.minimum.accumulate(best - steps, axis=1) + steps
    return np.asarray(row[np.arange(len(others)), lengths])
