"""The checks on label sets, and on classes that are really label sets."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.label_sets import (
    OTHERS,
    PREFIX,
    changes_within,
    is_written_by_reader,
    label_columns,
    states_in,
    usual_separator,
)
from runner.core.recording import EXTRA
from runner.core.samples import Samples
from runner.core.units import one_row_each, unit_numbers
from runner.evaluation.label_scores import RULE_FOR_RARE, is_common
from runner.evaluation.splits import testable
from runner.experiment.controls import sees_beyond_one_window
from runner.experiment.targets.base import Findings, Study
from runner.experiment.targets.unbeaten import unbeaten_baselines
from runner.utilities.text import some_of

_NOT_REORDERED = (
    "The model sees more than one window, and target=label_set does not test it on reordered "
    "recordings. If the subjects follow one protocol, compare it with the position baseline."
)
_PULLED_DOWN = (
    "Each fold tests one subject, and most subjects have one set of labels. Holding a subject out "
    "moves the model away from their labels, so a model without skill scores an AUC below 0.5. "
    "With validation=subject_kfold this bias is smaller."
)
_PROBED_ROWS = 1000


def require_one_set_each(dataset: Dataset, unit: str, setting: str) -> None:
    """Refuse a label that is both present and absent within one subject or recording."""
    seen: dict[tuple[str, str], set[int]] = defaultdict(set)
    for recording in dataset.recordings:
        name = recording.subject if unit == "subject" else recording.name
        for label in dataset.classes:
            states = recording.truth.get(PREFIX + label, np.nan)
            seen[name, label] |= {state for state in (0, 1) if np.any(states == state)}
            if len(seen[name, label]) > 1:
                raise DataError(
                    f"{setting} needs one set of labels for each {unit}, but '{label}' is both "
                    f"present and absent within the {unit} '{name}'. Predict each window instead, "
                    "with windowing=sliding and target.per=window."
                )


def require_scorable_labels(samples: Samples, per: str) -> None:
    rows = samples.take(testable(samples.table))
    if per != "window":
        rows = one_row_each(rows, unit_numbers(rows, per))
    rows = rows.labelled()
    if rows.truth is None or not len(rows):
        raise DataError(
            "No sample has a known label. Use a shorter window, or check what was read with "
            "`python -m runner inspect`."
        )
    if not is_common(rows.truth, rows.subjects).any():
        counts = Counter({name: int((own == 1).sum()) for name, own in label_columns(rows).items()})
        commonest = ", ".join(f"{name} in {count:,}" for name, count in counts.most_common(3))
        raise DataError(
            f"No label can be scored. {RULE_FOR_RARE} The commonest are present as follows, of "
            f"{len(rows):,}: {commonest}. Add data, or merge labels with target.merge. If a label "
            "is never absent, see target.unlabelled."
        )


def label_findings(study: Study, metrics: Mapping[str, float], objective: str) -> Findings:
    warnings = []
    if flags := _yes_or_no_channels(study.dataset):
        warnings.append(
            f"The channel {some_of(flags)} holds only 0 and 1. If it is a label, the scores are "
            "too high: add it to dataset.columns.label, or name the real signals in "
            "dataset.columns.signals."
        )
    if metrics.get("macro_auc_ci_low", np.inf) <= 0.5:
        warnings.append("The model is not clearly better than chance, which is a macro AUC of 0.5.")
    warnings += unbeaten_baselines(metrics, objective, study.task)
    is_timed = study.samples.table["recording"].duplicated().any()
    is_timed = is_timed and any(map(changes_within, study.dataset.recordings))
    notes = [_NOT_REORDERED] if is_timed and sees_beyond_one_window(study.pipeline) else []
    varying = {own.subject for own in study.dataset.recordings if changes_within(own)}
    if metrics["n_folds"] == metrics["n_subjects"] > 2 * len(varying):
        notes.append(_PULLED_DOWN)
    return Findings(warnings, score_notes=notes)


def _yes_or_no_channels(dataset: Dataset) -> list[str]:
    values: dict[str, set[float]] = defaultdict(set)
    for recording in dataset.recordings:
        rows = recording.signal[:: len(recording) // _PROBED_ROWS + 1]
        for channel, column in zip(recording.channels, rows.T, strict=True):
            if values[channel] <= {0, 1}:
                values[channel].update(np.unique(column[~np.isnan(column)]))
    return [channel for channel, own in values.items() if own == {0, 1}]


def joined_labels_advice(classes: Sequence[str]) -> str | None:
    """A sentence, if the classes look like lists of labels: one of them is a part of another."""
    sets = _parts_of(classes)
    singles = {min(own) for own in sets if len(own) == 1}
    is_nested = any(len(own) > 1 and own & singles for own in sets)
    return _advice(classes, sets) if is_nested else None


def require_unjoined_labels(dataset: Dataset) -> None:
    """Refuse lists of labels where most combinations could never be both learned and tested."""
    if any(map(is_written_by_reader, dataset.classes)):
        raise DataError("The labels are sets of labels, and not classes. Add target=label_set.")
    sets = _parts_of(dataset.classes)
    share_a_part = sum(map(len, sets)) > len(set().union(*sets))
    if share_a_part and max(map(len, sets)) > 1 and _are_mostly_unique(dataset):
        advice = _advice(dataset.classes, sets)
        raise DataError(f"{advice} To keep them as classes, set numeric_classes=true.")


def _parts_of(classes: Sequence[str]) -> list[set[str]]:
    try:
        mark = usual_separator(classes)
        return [states_in(name, mark).keys() - {OTHERS} for name in classes]
    except DataError:  # no list of labels either
        return []


def _advice(classes: Sequence[str], sets: Sequence[set[str]]) -> str:
    example = next(name for name, own in zip(classes, sets, strict=True) if len(own) > 1)
    return (
        f"The {len(classes):,} classes look like lists of {len(set().union(*sets)):,} labels, as "
        f"in '{example}', and each combination counts as a class of its own. To predict each "
        "label, add target=label_set."
    )


def _are_mostly_unique(dataset: Dataset) -> bool:
    held = set()
    for recording in (own for own in dataset.recordings if own.partition != EXTRA):
        names = [recording.label] if recording.labels is None else recording.labels.unique()
        held |= {(recording.subject, name) for name in names if isinstance(name, str)}
    n_subjects = Counter(name for _, name in held)
    n_unique = sum(count == 1 for count in n_subjects.values())
    return len(dataset.subjects) > 1 and n_unique > len(n_subjects) / 2
