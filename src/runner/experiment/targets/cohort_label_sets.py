"""Match the label sets of another cohort to the labels of a saved model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.label_sets import OTHERS, PREFIX
from runner.core.recording import Recording
from runner.datasets.harmonization import ClassGroups, ClassMap, spelled_as
from runner.experiment.targets.cohort_labels import checked_mapping
from runner.models.among_labels import AmongLabels
from runner.models.base import Estimator
from runner.utilities.text import some_of


def matched_label_sets(
    dataset: Dataset, fitted: Estimator, labels: Sequence[str], mapping: ClassMap
) -> tuple[Dataset, Estimator]:
    """The dataset, whose sets are decoded already, with a truth for each label that is scored.

    Without a mapping, those are all of the model's labels, and they are matched by name.
    """
    if not dataset.classes:
        return dataset, fitted
    if mapping:
        groups = ClassGroups.of(checked_mapping(dataset, labels, mapping))
        scored_as, scored = groups.of_label, list(groups.made_of)
        fitted = AmongLabels(fitted, groups.made_of).fit()
    else:
        scored_as = {old: new for old in dataset.classes if (new := spelled_as(old, labels))}
        scored = list(labels)
    if not scored_as:
        raise DataError(
            f"None of the data's labels ({some_of(list(dataset.classes), 12)}) is one of the "
            f"model's ({some_of(list(labels), 12)}). Say which each stands for, as in "
            f"'classes={{{dataset.classes[0]}:{labels[0]},...}}'."
        )
    parts = {name: [old for old, new in scored_as.items() if new == name] for name in scored}
    counts = {
        name: sum(bool(np.any(r.truth.get(PREFIX + name) == 1)) for r in dataset.recordings)
        for name in dataset.classes
        if name not in scored_as
    }
    each = [f"{name} (in {count:,} recordings)" for name, count in counts.items()]
    note = f"Labels that are not mapped to one of the model's are left out: {some_of(each, 12)}."
    recordings = tuple(_with_truth_of(recording, parts) for recording in dataset.recordings)
    notes = (*dataset.notes, *[note] * bool(each))
    return replace(dataset, recordings=recordings, classes=tuple(scored), notes=notes), fitted


def _with_truth_of(recording: Recording, parts: Mapping[str, Sequence[str]]) -> Recording:
    """A label that the data never names takes the state of all unnamed labels."""
    others = recording.truth.get(PREFIX + OTHERS, np.nan)
    truth = {key: own for key, own in recording.truth.items() if not key.startswith(PREFIX)}
    for name, labels in parts.items():
        states = [recording.truth.get(PREFIX + label, others) for label in labels]
        truth[PREFIX + name] = reduce(_either, states or [others])
    return replace(recording, truth=truth | {PREFIX + OTHERS: others})


def _either(one: Any, other: Any) -> Any:
    """Present if either is, absent if both are, and otherwise unknown."""
    states = np.where((one == 1) | (other == 1), 1.0, one + other)
    return states if states.ndim else float(states)
