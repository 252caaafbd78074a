"""Give one corpus the labels, channel names and scales of a model or of another corpus."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from runner.core.channels import pick
from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError, suggest
from runner.core.recording import UNITS, Recording, stated_units
from runner.readers.tables.headers import channel_name
from runner.utilities.text import some_of

ClassMap = Mapping[str, Sequence[str]]
"""For each label of the data, the classes that it stands for."""
KEYS = ("classes", "channels", "scale", "offset")


@dataclass(frozen=True, kw_only=True)
class Harmonization:
    """How the labels and channels of some data correspond to those of a model or another corpus."""

    classes: dict[str, tuple[str, ...]] = field(default_factory=dict, hash=False)
    """For each label of the data, the class or classes that it stands for."""
    channels: dict[str, str] = field(default_factory=dict, hash=False)
    """The new name of a channel, or of a sensor: `{accel: acc}` renames `accel_x` to `acc_x`."""
    scale: dict[str, float] = field(default_factory=dict, hash=False)
    """The factor by which to multiply a channel, a sensor or a kind of channel."""
    offset: dict[str, float] = field(default_factory=dict, hash=False)
    """The number to add to it afterwards."""

    @classmethod
    def of(cls, given: Mapping[str, Any], prefix: str = "") -> "Harmonization":
        """From settings as the user typed them. `prefix` comes before their keys in messages."""
        for key, value in given.items():
            if key not in KEYS:
                raise ConfigError(f"There is no setting '{prefix}{key}'. {suggest(key, KEYS)}")
            if value is not None and not isinstance(value, Mapping):
                example = "acc:9.81" if key in ("scale", "offset") else "old:new"
                raise ConfigError(
                    f"{prefix}{key} takes pairs, as in '{prefix}{key}={{{example}}}'."
                )

        def pairs(key: str, convert: Callable[[Any, str], Any]) -> dict[str, Any]:
            items = (given.get(key) or {}).items()
            return {str(name): convert(value, f"{prefix}{key}.{name}") for name, value in items}

        scale = pairs("scale", _number)
        if zero := [name for name, factor in scale.items() if not factor]:
            raise ConfigError(f"{prefix}scale.{zero[0]} is 0, which would erase the signal.")
        return cls(
            classes=pairs("classes", _names),
            channels=pairs("channels", _name),
            scale=scale,
            offset=pairs("offset", _number),
        )

    def names_in_files(self, channels: Sequence[str]) -> tuple[str, ...]:
        """What the data calls these channels before they are renamed."""
        former = {new: channel_name(old) for old, new in self.channels.items()}
        return tuple(dict.fromkeys(_renamed(channel, former) or channel for channel in channels))

    def with_channels(self, dataset: Dataset) -> Dataset:
        """The dataset with its channels renamed and then rescaled."""
        if not (self.channels or self.scale or self.offset):
            return dataset
        present = list(dict.fromkeys(c for own in dataset.recordings for c in own.channels))
        for old, new in self.channels.items():
            if not any(_renamed(channel, {old: new}) for channel in present):
                raise DataError(
                    f"channels renames '{old}', but no such channel was read. The data's name "
                    f"comes first, as in {{{present[0]}:NEW_NAME}}. {suggest(old, present)}"
                )
        changes = [f"{old} is renamed to {new}" for old, new in self.channels.items()]
        changes += [f"{name} is multiplied by {value:g}" for name, value in self.scale.items()]
        changes += [f"{name} is raised by {value:g}" for name, value in self.offset.items()]
        return replace(
            dataset,
            recordings=tuple(self._rescaled(self._with_names(r)) for r in dataset.recordings),
            notes=(*dataset.notes, f"Channels: {'; '.join(changes)}."),
        )

    def _with_names(self, recording: Recording) -> Recording:
        new = {old: name for old in recording.channels if (name := _renamed(old, self.channels))}
        if twice := [name for name, count in Counter(new.values()).items() if count > 1]:
            raise ConfigError(f"channels gives two channels the name '{twice[0]}'. Choose one.")
        # A channel whose name is taken over by another one is left out.
        taken = {name.casefold() for name in new.values()}
        kept = [old for old in recording.channels if old in new or old.casefold() not in taken]

        def moved(facts: Mapping[str, Any]) -> dict[str, Any]:
            return {new.get(old, old): facts[old] for old in kept if old in facts}

        return replace(
            _with_units(recording.with_channels(kept), moved(stated_units([recording]))),
            channels=tuple(new.get(old, old) for old in kept),
            kinds=moved(recording.kinds or {}),
        )

    def _rescaled(self, recording: Recording) -> Recording:
        """A channel that is rescaled loses its stated unit, so it is never converted twice."""
        factors, shifts = np.ones(len(recording.channels)), np.zeros(len(recording.channels))
        for key, values in (("scale", factors), ("offset", shifts)):
            for name, value in getattr(self, key).items():
                wanted = name if name in recording.channels else _renamed(name, self.channels)
                values[pick(recording.channels_with_kinds, [wanted or name], key)] = value
        # A change of sign alone leaves the unit as it is.
        changed = {
            recording.channels[i] for i in np.flatnonzero((abs(factors) != 1) | (shifts != 0))
        }
        units = {c: unit for c, unit in stated_units([recording]).items() if c not in changed}
        return replace(_with_units(recording, units), signal=recording.signal * factors + shifts)


@dataclass(frozen=True)
class ClassGroups:
    """The classes that are scored. Each joins some labels of the data and some known classes."""

    of_label: dict[str, str]
    """The scored class of each label that was mapped."""
    made_of: dict[str, tuple[str, ...]]
    """The known classes behind each scored class."""

    @classmethod
    def of(cls, mapping: ClassMap, reserved: Iterable[str] = ()) -> "ClassGroups":
        """A group of several classes is named after its labels, unless that name is `reserved`."""
        labels_of: dict[frozenset[str], list[str]] = {}
        for label, classes in mapping.items():
            labels_of.setdefault(frozenset(classes), []).append(label)
        uses = Counter(name for group in labels_of for name in group)
        if shared := [name for name, count in uses.items() if count > 1]:
            labels = [own[0] for group, own in labels_of.items() if shared[0] in group]
            raise ConfigError(
                f"classes gives '{shared[0]}' to both {labels[0]} and {labels[1]}, but their other "
                "classes differ. Give both the same classes, or give each class to one of them."
            )
        of_label, made_of = dict[str, str](), dict[str, tuple[str, ...]]()
        for group, labels in labels_of.items():
            classes, name = tuple(dict.fromkeys(mapping[labels[0]])), "+".join(labels)
            if len(group) == 1 or name in {*uses, *reserved} - group:
                name = "+".join(classes)
            of_label |= dict.fromkeys(labels, name)
            made_of[name] = classes
        return cls(of_label, made_of)


def spelled_as(name: str, choices: Sequence[str]) -> str | None:
    """The choice that equals the name, if need be apart from its case."""
    alike = [choice for choice in choices if choice.casefold() == name.casefold()]
    return name if name in choices else alike[0] if len(alike) == 1 else None


def with_labels_of(dataset: Dataset, mapping: ClassMap) -> dict[str, tuple[str, ...]]:
    """The mapping with its labels spelled as in the dataset. A label that it lacks is refused."""
    spelled = {}
    for label, classes in mapping.items():
        if (found := spelled_as(label, dataset.classes)) is None:
            raise DataError(
                f"classes maps the label '{label}', which the data does not have. The data's label "
                f"comes first in each pair. {suggest(label, dataset.classes)}"
            )
        spelled[found] = tuple(classes)
    return spelled


def relabelled(
    dataset: Dataset, names: Mapping[str, str], classes: Sequence[str] | None = None
) -> Dataset:
    """The dataset with new labels. Signal whose label is not in `names` stays, without a label."""

    def renamed(recording: Recording) -> Recording:
        labels = recording.labels
        if labels is not None:
            codes, new = pd.factorize(np.array([*map(names.get, labels.categories), None], object))
            labels = pd.Categorical.from_codes(codes[labels.codes], new)
        return replace(recording, labels=labels, label=names.get(recording.label or ""))

    if classes is None:
        classes = list(dict.fromkeys(names[old] for old in dataset.classes if old in names))
    notes = (*dataset.notes, *filter(None, [left_out_note(dataset, names)]))
    recordings = tuple(map(renamed, dataset.recordings))
    return replace(dataset, recordings=recordings, classes=tuple(classes), notes=notes)


def left_out_note(dataset: Dataset, kept: Iterable[str]) -> str:
    """A sentence that counts the labels which are not kept. It is empty if there are none."""
    samples, recordings, kept = Counter[str](), Counter[str](), set(kept)
    for recording in dataset.recordings:
        counts = {recording.label: len(recording)} if recording.label else {}
        if recording.labels is not None:
            counts = recording.labels.value_counts().to_dict()
        samples.update(counts)
        recordings.update(label for label, count in counts.items() if count)
    if not (lost := [label for label in recordings if label not in kept]):
        return ""
    each = [f"{n} ({samples[n]:,} samples in {recordings[n]:,} recordings)" for n in lost]
    share = sum(samples[label] for label in lost) / samples.total()
    return (
        f"Labels that are not mapped to a class are left out, which is {share:.0%} of the labelled "
        f"signal: {some_of(each, 12)}."
    )


def _renamed(channel: str, names: Mapping[str, str]) -> str | None:
    """Its new name, by its own name or else by its sensor's. None if neither is in `names`."""
    plain, by_plain = channel_name(channel), {channel_name(old): new for old, new in names.items()}
    if plain in by_plain:
        return by_plain[plain]
    sensor, _, axis = plain.rpartition("_")
    return f"{by_plain[sensor]}_{axis}" if sensor in by_plain and axis in tuple("xyz") else None


def _with_units(recording: Recording, units: Mapping[str, str]) -> Recording:
    info = {key: value for key, value in recording.info.items() if key != UNITS}
    return replace(recording, info=info | ({UNITS: dict(units)} if units else {}))


def _name(value: Any, key: str) -> str:
    if value in (None, "") or isinstance(value, list | tuple | Mapping):
        raise ConfigError(f"{key} must be one name, and not {value!r}.")
    return str(value)


def _names(value: Any, key: str) -> tuple[str, ...]:
    values = list(value) if isinstance(value, list | tuple) else [value]
    if not values or None in values:
        raise ConfigError(f"{key} names no class. To leave a label out, do not list it.")
    return tuple(_name(one, key) for one in values)


def _number(value: Any, key: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = np.nan
    if not np.isfinite(number):
        raise ConfigError(f"{key} must be a number, and not {value!r}.")
    return number
