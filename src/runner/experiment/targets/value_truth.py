"""Turn a dataset's labels, or one of its channels, into the numbers that are to be predicted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import DataError, suggest
from runner.core.recording import Recording
from runner.core.values import VALUE, numbers_in, with_channel_as_value, with_value
from runner.utilities.text import some_of


def with_values(
    dataset: Dataset, reference: str | None, levels: Sequence[str], strict: bool
) -> Dataset:
    """The dataset with a value as each recording's only truth. One that has that stays as it is."""
    if reference is not None:
        return _from_channel(dataset, reference, strict)
    names = sorted({name for recording in dataset.recordings for name in recording.truth})
    has_labels = any(r.labels is not None or r.label is not None for r in dataset.recordings)
    if not (has_labels or dataset.classes) and names in ([], [VALUE]):
        return dataset
    if len(names) > 1 and VALUE not in names and strict:
        raise DataError(
            f"The recordings have the truths {some_of(names)}. Name one of them 'value'."
        )
    recordings = []
    for recording in dataset.recordings:
        value = recording.truth.get(VALUE if VALUE in names or not names else names[0])
        # A corpus may have a diagnosis as its class, and a value for only some of its subjects.
        is_diagnosis = bool(names) and recording.labels is None
        if levels or (value is None and not is_diagnosis):
            value = _from_labels(recording, levels, strict)
        recordings.append(with_value(recording, value))
    return replace(dataset, recordings=tuple(recordings), classes=())


def _from_labels(
    recording: Recording, levels: Sequence[str], strict: bool
) -> np.ndarray | float | None:
    if recording.labels is None and recording.label is None:
        return None
    labels = pd.Categorical([recording.label]) if recording.labels is None else recording.labels
    values = _ranks(labels, levels) if levels else numbers_in(labels)
    if values is None and strict:
        raise _not_numbers(recording, labels, levels)
    return values if values is None or recording.labels is not None else float(values[0])


def _ranks(labels: pd.Categorical, levels: Sequence[str]) -> np.ndarray | None:
    rank_of = {name.casefold(): rank for rank, name in enumerate(levels)}
    ranks = np.array(
        [*(rank_of.get(name.casefold(), np.nan) for name in labels.categories), np.nan]
    )
    values = ranks[labels.codes]
    return None if np.isnan(values[labels.codes >= 0]).any() else np.asarray(values)


def _not_numbers(recording: Recording, labels: pd.Categorical, levels: Sequence[str]) -> DataError:
    names = pd.Series(labels.remove_unused_categories().categories, dtype="str")
    if levels:
        unknown = names[~names.str.casefold().isin([name.casefold() for name in levels])]
        return DataError(
            f"Recording '{recording.name}' has the label {some_of(list(unknown))}, which is not "
            "among target.levels. Add it there, or to dataset.missing_labels."
        )
    words = names[pd.to_numeric(names, errors="coerce").isna()]
    return DataError(
        f"target=value needs numbers, but recording '{recording.name}' has the label "
        f"{some_of(list(words))}. Name the column of numbers in dataset.columns.label. If these "
        "are the levels of a scale, list them in order in target.levels; if they mean that the "
        "value is unknown, in dataset.missing_labels; and if a comma marks decimals, set "
        "dataset.decimal=comma."
    )


def _from_channel(dataset: Dataset, reference: str, strict: bool) -> Dataset:
    note = f"Channel {reference} is the truth, and is withheld from the model."
    if note in dataset.notes:
        return dataset
    recordings = []
    for recording in dataset.recordings:
        channel = next(
            (c for c in recording.channels if c.casefold() == reference.casefold()), None
        )
        if strict and (channel is None or len(recording.channels) == 1):
            raise DataError(
                f"target.reference={reference} needs that channel and at least one more, but "
                f"recording '{recording.name}' has {some_of(list(recording.channels))}. "
                f"{suggest(reference, recording.channels).partition('Choices')[0]}Choose the "
                "channels to read with dataset.columns.signals or dataset.channels."
            )
        own = with_channel_as_value(recording, channel) if channel else with_value(recording, None)
        recordings.append(own)
    return replace(dataset, recordings=tuple(recordings), classes=(), notes=(*dataset.notes, note))
