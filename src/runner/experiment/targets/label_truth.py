"""Decode the texts that hold label sets into a truth for each label, and give windows theirs."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError, suggest
from runner.core.label_sets import OTHERS, PREFIX, states_in, usual_separator
from runner.core.recording import EXTRA, Recording
from runner.core.samples import Samples
from runner.experiment.targets.merging import Merge, labels_of, merge_notes, new_names
from runner.readers.tables.cells import usual_spellings
from runner.readers.tables.headers import natural_order
from runner.utilities.arrays import runs
from runner.utilities.text import some_of

_MOST_LABELS = 500
States = dict[str, float]


def with_label_sets(
    dataset: Dataset,
    chosen: Sequence[str],
    merge: Merge,
    separator: str | None,
    unlabelled_is_absent: bool,
    strict: bool,
) -> Dataset:
    """The dataset with a named truth for each label, in place of its texts. See `LabelSet`."""
    texts = list(dict.fromkeys(text for own in dataset.recordings for text in labels_of(own)))
    if not texts:
        return dataset
    mark = separator or usual_separator(texts)
    notes = [f"Labels are split at '{mark}' (target.separator)."] if mark else []
    sets = _respelled({text: states_in(text, mark) for text in texts})
    tested = {t for own in dataset.recordings if own.partition != EXTRA for t in labels_of(own)}
    found = {name for text in tested for name in sets[text]} - {OTHERS}
    if strict:
        _require_names(found)
    notes += merge_notes(sorted(found), merge, strict)
    names = new_names(sorted({name for own in sets.values() for name in own} - {OTHERS}), merge)
    labels = _chosen(sorted({names[name] for name in found}, key=natural_order), chosen, strict)
    rows = np.array([_row(sets[text], names, labels) for text in texts], np.float16)
    table = np.vstack([rows, np.full(len(labels) + 1, 0 if unlabelled_is_absent else np.nan)])
    numbers = {text: number for number, text in enumerate(texts)}
    keys = [PREFIX + name for name in (*labels, OTHERS)]
    recordings = [
        _decoded(own, numbers, table.astype(np.float16), keys) for own in dataset.recordings
    ]
    if any(map(_has_unlabelled, dataset.recordings)):
        notes.append(
            "Where the data has no label, every label counts as absent (target.unlabelled)."
            if unlabelled_is_absent
            else "Where the data has no label, every label is unknown, and is neither learned nor "
            "scored. If it means that none applies, set target.unlabelled=absent."
        )
    notes = [*dataset.notes, *notes]
    return replace(dataset, recordings=tuple(recordings), classes=tuple(labels), notes=tuple(notes))


def _respelled(sets: Mapping[str, States]) -> dict[str, States]:
    """Names that differ only in case are one label, as they would be one class."""
    usual = usual_spellings(Counter(name for own in sets.values() for name in own))
    result: dict[str, States] = {text: {} for text in sets}
    for text, states in sets.items():
        for name, state in states.items():
            result[text][usual[name]] = np.fmax(result[text].get(usual[name], np.nan), state)
    return result


def _require_names(names: set[str]) -> None:
    if names and {name.casefold() for name in names} <= {"0", "1", "true", "false"}:
        raise DataError(
            "The labels are only 0 and 1, or true and false, so they name no label. For a column "
            "per label, list the columns, as in 'dataset.columns.label=[af,pvc]'. For one yes or "
            "no, use target=classes."
        )


def _chosen(found: list[str], chosen: Sequence[str], strict: bool) -> list[str]:
    if not chosen:
        if len(found) > _MOST_LABELS:
            raise DataError(
                f"There are {len(found):,} different labels ({some_of(found, 3)}), and at most "
                f"{_MOST_LABELS} can be learned. Check target.separator, or list those that you "
                "need in target.labels."
            )
        return found
    spelling = {name.casefold(): name for name in found}
    for name in chosen if strict else ():
        if name.casefold() not in spelling:
            raise ConfigError(
                f"target.labels lists '{name}', but the data has no such label. "
                f"{suggest(name, found)}"
            )
    return list(dict.fromkeys(spelling.get(name.casefold(), name) for name in chosen))


def _row(states: States, names: Mapping[str, str], labels: Sequence[str]) -> list[float]:
    """A merged label is present if any of its parts is, and absent only if all of them are."""
    merged: States = {}
    for old, new in names.items():
        pair = merged.get(new, 0.0), states.get(old, states[OTHERS])
        merged[new] = 1.0 if 1 in pair else pair[0] + pair[1]
    return [merged.get(name, states[OTHERS]) for name in labels] + [states[OTHERS]]


def _has_unlabelled(recording: Recording) -> bool:
    if recording.labels is None:
        return recording.label is None
    return bool(recording.labels.isna().any())


def _decoded(
    recording: Recording, numbers: Mapping[str, int], table: np.ndarray, keys: Sequence[str]
) -> Recording:
    """A label that never changes within the recording is stored as one number."""
    if recording.labels is None:
        rows = np.array([-1 if recording.label is None else numbers[recording.label]])
    else:
        own = np.array([*(numbers[text] for text in recording.labels.categories), -1])
        rows = own[recording.labels.codes]
    used = table[np.unique(rows[runs(rows)[0]])]
    truth: dict[str, Any] = dict(recording.truth)
    for column, key in enumerate(keys):
        states = np.unique(used[:, column].astype(float))
        truth[key] = float(states[0]) if len(states) == 1 else table[:, column][rows]
    return replace(recording, labels=None, label=None, truth=truth)


def with_labels_of_model(
    dataset: Dataset, labels: Sequence[str], mapping: Mapping[str, Sequence[str]]
) -> Dataset:
    """A decoded cohort with a saved model's labels, matched by name unless `mapping` pairs them.

    A label that the cohort never names is unknown, since its annotators may not have looked for it.
    """
    ours, theirs = ({name.casefold(): name for name in own} for own in (labels, dataset.classes))
    pairs = {old: ours[key] for key, old in theirs.items() if key in ours}
    for old, new in mapping.items():
        if old.casefold() not in theirs or len(new) != 1 or new[0].casefold() not in ours:
            raise ConfigError(
                f"classes must pair a label of the data ({some_of(list(dataset.classes), 12)}) "
                f"with one of the model's ({some_of(list(labels), 12)}), which '{old}' does not."
            )
        pairs[theirs[old.casefold()]] = ours[new[0].casefold()]
    if not pairs:
        raise DataError(
            f"None of the data's labels ({some_of(list(dataset.classes))}) is one of the model's "
            f"({some_of(list(labels))}). Pair them, as in 'classes={{LABEL:MODEL_LABEL}}'."
        )

    def matched(recording: Recording) -> Recording:
        truth: dict[str, Any] = {PREFIX + name: np.nan for name in (*labels, OTHERS)}
        truth |= {PREFIX + new: 0.0 for new in pairs.values()}
        for old, new in pairs.items():
            one, other = truth[PREFIX + new], recording.truth[PREFIX + old]
            truth[PREFIX + new] = np.where((one == 1) | (other == 1), 1, one + other)[()]
        return replace(recording, truth=truth)

    unmatched = {
        "The data does not have the model's label": [n for n in labels if n not in pairs.values()],
        "The model does not have the data's label": [n for n in dataset.classes if n not in pairs],
    }
    notes = [f"{what} {some_of(names, 12)}." for what, names in unmatched.items() if names]
    recordings = tuple(map(matched, dataset.recordings))
    return replace(
        dataset, recordings=recordings, classes=tuple(labels), notes=(*dataset.notes, *notes)
    )


def window_truth(samples: Samples, labels: Sequence[str]) -> np.ndarray:
    """Each label's most frequent state in each window. A tie goes to present, and then to absent.

    A label that a recording does not name takes the state of its other labels. Case is ignored.
    """
    truth = np.full((len(samples), len(labels)), np.nan)
    firsts, sizes = samples.column("first"), samples.column("size")
    for name, rows in samples.rows_by("recording").items():
        held = {key.casefold(): own for key, own in samples.recordings[name].truth.items()}
        first, size = firsts[rows], sizes[rows]
        for column, label in enumerate(labels):
            states = held.get((PREFIX + label).casefold(), held.get(PREFIX + OTHERS, np.nan))
            if np.ndim(states):
                present, absent = (_count(states == state, first, size) for state in (1, 0))
                most = np.argmax([present, absent, size - present - absent], axis=0)
                states = np.array([1, 0, np.nan])[most]
            truth[rows, column] = states
    return truth


def _count(mask: np.ndarray, first: np.ndarray, size: np.ndarray) -> np.ndarray:
    before = np.append(0, np.cumsum(mask))
    return np.asarray(before[first + size] - before[first])
