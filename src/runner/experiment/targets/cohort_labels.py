"""Match the labels of another cohort to the classes of a saved model."""

from collections.abc import Sequence
from dataclasses import replace

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError, suggest
from runner.datasets.harmonization import (
    ClassGroups,
    ClassMap,
    left_out_note,
    relabelled,
    spelled_as,
    with_labels_of,
)
from runner.experiment.targets.merging import Merge, new_names
from runner.models.among_classes import AmongClasses
from runner.models.base import Estimator
from runner.utilities.text import some_of


def matched_classes(
    dataset: Dataset,
    fitted: Estimator,
    classes: Sequence[str],
    mapping: ClassMap,
    merge: Merge | None = None,
) -> tuple[Dataset, Estimator]:
    """The dataset with the classes that are scored, and an estimator that chooses among them.

    Without a mapping, labels are matched by name, and the model keeps all of its classes. A name
    that the model's `target.merge` replaced stands for the class that it became.
    """
    if not dataset.classes:
        return dataset, fitted
    merged = new_names(dataset.classes, merge or {})
    by_name = {old: new for old, name in merged.items() if (new := spelled_as(name, classes))}
    mapping = {old: list(new_names(own, merge or {}).values()) for old, own in mapping.items()}
    if not mapping:
        return _by_name(dataset, classes, by_name), fitted
    mapping = checked_mapping(dataset, classes, mapping)
    if len(ClassGroups.of(mapping).made_of) < 2:  # then it can only be meant to rename one label
        used = {name for group in mapping.values() for name in group}
        mapping = {old: (new,) for old, new in by_name.items() if new not in used} | mapping
    groups = ClassGroups.of(mapping)
    if len(groups.made_of) < 2:
        raise ConfigError(
            "classes leaves the model a single class to choose, so it would always be right. Map "
            f"the data's labels ({some_of(list(dataset.classes), 12)}) to at least two different "
            f"classes of the model ({some_of(list(classes), 12)})."
        )
    order = sorted(groups.made_of, key=lambda name: classes.index(groups.made_of[name][0]))
    matched = relabelled(dataset, groups.of_label, order)
    if len(present := matched.labels_present()) < 2:
        raise DataError(
            f"Of the classes that are mapped, only {some_of(sorted(present)) or 'none'} occurs in "
            "the data. Map at least two labels that occur."
        )
    pairs = [f"{label} = {' or '.join(group)}" for label, group in mapping.items()]
    notes = [*matched.notes, f"The labels are mapped to the model's classes: {'; '.join(pairs)}."]
    caveats = matched.caveats
    if forgotten := [label for label in by_name if label not in mapping]:
        caveats += (
            f"The label {some_of(forgotten)} is a class of the model too, but it is not scored, "
            f"because classes does not list it. To score it, add {forgotten[0]}:"
            f"{by_name[forgotten[0]]}.",
        )
    estimator = AmongClasses(fitted, groups.made_of).fit()
    return replace(matched, notes=tuple(notes), caveats=caveats), estimator


def matched_events(
    dataset: Dataset,
    event_labels: Sequence[str],
    classes: tuple[str, str],
    mapping: ClassMap,
    unlabelled_is_negative: bool,
) -> Dataset:
    """The dataset with the two `classes` of an event detector: no event, and event.

    Other labels mean that there is no event, since leaving their time out would hide false alarms.
    They are left out only if the mapping itself says which labels mean that.
    """
    if not dataset.classes:
        return dataset
    (negative, positive), known = classes, [*event_labels, classes[1]]
    mapping, names = with_labels_of(dataset, mapping), dict[str, str]()
    for label, own in mapping.items():
        if len(kinds := {positive if spelled_as(name, known) else negative for name in own}) > 1:
            raise ConfigError(f"classes makes '{label}' both an event and none. Choose one.")
        names[label] = kinds.pop()
    lists_negatives = negative in names.values()
    for label in (label for label in dataset.classes if label not in mapping):
        if spelled_as(label, known):
            names[label] = positive
        elif not lists_negatives:
            names[label] = negative
    is_event_free = bool(mapping) and all(own == (negative,) for own in mapping.values())
    if positive not in names.values() and not is_event_free:
        raise DataError(
            f"The model detects '{positive}', which is not among the data's labels "
            f"({some_of(list(dataset.classes), 12)}). Name the label of the events, as in "
            f"'classes={{LABEL:{event_labels[0]}}}'. If the data has no events, map its labels to "
            f"'{negative}'."
        )
    matched = relabelled(dataset, names, classes)
    if negative not in matched.labels_present() and not unlabelled_is_negative:
        raise DataError(
            f"All labelled time is '{positive}', so no false alarm could be counted. Label the "
            "time without events too, or train with target.unlabelled=negative."
        )
    if unlabelled_is_negative and len(names) < len(dataset.classes):
        raise ConfigError(
            "This model counts time without a label as free of events, so no label can be left "
            "out. In classes, map all labels, or only those of the events."
        )
    others = [label for label, name in names.items() if name == negative]
    note = f"Time with the label {some_of(others, 12)} counts as free of events."
    return replace(matched, notes=(*matched.notes, *[note] * bool(others)))


def renamed_labels(dataset: Dataset, mapping: ClassMap) -> Dataset:
    """The dataset with the mapped labels renamed. The others keep their names."""
    if not mapping:
        return dataset
    if not dataset.classes:
        raise ConfigError("classes maps labels, but this model's truth has none. Leave it out.")
    mapping = with_labels_of(dataset, mapping)
    if several := [label for label, names in mapping.items() if len(names) > 1]:
        raise ConfigError(
            f"classes gives the label '{several[0]}' several names, which only a model of "
            "target=classes can score. Give it one."
        )
    return relabelled(dataset, {old: mapping.get(old, (old,))[0] for old in dataset.classes})


def checked_mapping(
    dataset: Dataset, classes: Sequence[str], mapping: ClassMap
) -> dict[str, tuple[str, ...]]:
    """The mapping, spelled as the data and the model spell it. Unknown names are refused."""

    def known(name: str) -> str:
        if (found := spelled_as(name, classes)) is None:
            raise ConfigError(
                f"classes names '{name}', which is not a class of the model. Each pair is "
                f"LABEL_IN_THE_DATA:CLASS_OF_THE_MODEL. {suggest(name, classes)}"
            )
        return found

    return with_labels_of(dataset, {old: tuple(map(known, new)) for old, new in mapping.items()})


def _by_name(dataset: Dataset, classes: Sequence[str], by_name: dict[str, str]) -> Dataset:
    example = next((label for label in dataset.classes if label not in by_name), "")
    advice = (
        f"Say which class each label stands for, as in 'classes={{{example}:{classes[0]},...}}'."
    )
    if not by_name.keys() & dataset.labels_present():
        raise DataError(
            f"None of the data's labels ({some_of(list(dataset.classes), 12)}) is a class of the "
            f"model ({some_of(list(classes), 12)}). {advice}"
        )
    matched = relabelled(dataset, by_name, classes)
    if not (note := left_out_note(dataset, by_name)):
        return matched
    # The user has not asked for this, so it stands at the head of the result.
    return replace(matched, notes=dataset.notes, caveats=(*dataset.caveats, f"{note} {advice}"))
