"""Merge classes into fewer, such as five sleep stages into three: the setting `target.merge`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, suggest
from runner.core.recording import Recording
from runner.utilities.text import some_of

Merge = dict[str, tuple[str | int, ...]]
"""For each new class, the classes that it replaces."""


def check_merge(merge: Merge | None) -> None:
    """Refuse a setting whose result would depend on the order of its entries."""
    new_name: dict[str, str] = {}
    for name, members in (merge or {}).items():
        if not members or not name.strip():
            raise ConfigError(
                "Each entry of target.merge needs a new name and the classes that it replaces, as "
                "in 'target.merge={NREM:[N1,N2,N3]}'."
            )
        for member in members:
            if (other := new_name.setdefault(str(member).casefold(), name)) != name:
                raise ConfigError(
                    f"target.merge puts the class '{member}' in both '{other}' and '{name}'. "
                    "List it once."
                )
    for name in merge or {}:
        if (other := new_name.get(name.casefold(), name)) != name:
            raise ConfigError(
                f"target.merge makes a class '{name}', and also merges '{name}' into '{other}'. "
                "List the original classes only, and give each new class a name of its own."
            )


def new_names(names: Sequence[str], merge: Merge) -> dict[str, str]:
    """What each name becomes. Case does not matter, as it does not when labels are read."""
    merged = {str(old).casefold(): new for new, members in merge.items() for old in (new, *members)}
    return {name: merged.get(name.casefold(), name) for name in names}


def merge_notes(names: Sequence[str], merge: Merge, strict: bool) -> list[str]:
    """What the merge does to these names. If `strict`, an entry that meets none is refused."""
    present, notes = {name.casefold() for name in names}, []
    for new, members in merge.items():
        listed = list(map(str, members))
        found = [name for name in listed if name.casefold() in present]
        if strict and not found and new.casefold() not in present:
            raise ConfigError(
                f"target.merge lists {some_of(listed)} for '{new}', but the data has no such "
                f"label. {suggest(listed[0], names)}"
            )
        if found and found != [new]:
            absent = [name for name in listed if name not in found]
            lacks = f" The data has no {some_of(absent)}." if absent else ""
            notes.append(f"target.merge turns {some_of(found, 12)} into {new}.{lacks}")
    return notes


def with_merged_classes(dataset: Dataset, merge: Merge | None, strict: bool = True) -> Dataset:
    """The dataset with its classes merged. Merging it again changes nothing."""
    if not merge:
        return dataset
    notes = merge_notes(dataset.classes, merge, strict)
    names = new_names(sorted({n for r in dataset.recordings for n in labels_of(r)}), merge)
    classes = tuple(dict.fromkeys(new_names(dataset.classes, merge).values()))
    if classes == dataset.classes and all(old == new for old, new in names.items()):
        return dataset
    recordings = tuple(relabelled(recording, names) for recording in dataset.recordings)
    return replace(dataset, recordings=recordings, classes=classes, notes=(*dataset.notes, *notes))


def labels_of(recording: Recording) -> list[str]:
    """The names that its labels can take."""
    names = [] if recording.labels is None else list(recording.labels.categories)
    return names + ([] if recording.label is None else [recording.label])


def relabelled(recording: Recording, names: Mapping[str, str | None]) -> Recording:
    """With each label under its new name. None leaves it without a label."""
    labels = recording.labels
    if labels is not None:
        renamed = np.array([*(names[name] for name in labels.categories), None], object)
        codes, categories = pd.factorize(renamed)
        labels = pd.Categorical.from_codes(codes[labels.codes], pd.Index(categories, dtype="str"))
    label = None if recording.label is None else names[recording.label]
    return replace(recording, labels=labels, label=label)
