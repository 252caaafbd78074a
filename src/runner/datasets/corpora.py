"""Several corpora as one dataset, and a corpus with its labels and channels mapped."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError, suggest
from runner.core.look_ahead import LookAhead
from runner.core.recording import UNITS, Recording, stated_units
from runner.datasets.base import Loader
from runner.datasets.harmonization import ClassGroups, Harmonization, relabelled, with_labels_of
from runner.datasets.own.loader import OwnData
from runner.readers.units import factor, unit_named
from runner.signal.resampling import resample
from runner.utilities.text import some_of


@dataclass(frozen=True, kw_only=True)
class Mapped(Loader):
    """A corpus that is to join others, with its channels renamed and rescaled as `map` says.

    Its labels are mapped by whatever it joins, since that knows the other corpora's classes.
    """

    corpus: Loader
    map: Harmonization = field(default_factory=Harmonization)
    causal: bool = False
    """Whether it must be resampled from past values alone."""
    same_subjects: bool = True
    """For an extra corpus of the dataset's own kind: whether equal IDs are the same subjects."""

    @property
    def provides(self) -> frozenset[str] | None:  # type: ignore[override]
        return self.corpus.provides

    def files(self) -> list[Path] | None:
        return self.corpus.files()

    def look_ahead(self) -> list[LookAhead]:
        return self.corpus.look_ahead()

    def load(self) -> Dataset:
        return self.map.with_channels(self.corpus.load())


@dataclass(frozen=True, kw_only=True)
class Corpora(Loader):
    """Several corpora as one dataset, in which each corpus is a source.

    Only the channels that all corpora have are kept, at the lowest of their rates.
    """

    corpora: dict[str, Mapped] = field(hash=False)
    shared_classes: bool = False
    """Keep only the classes that occur in at least two of the corpora."""
    same_subjects: bool | None = None
    """Whether one ID in two corpora is one subject. If unset, it is not, and that is flagged."""
    scripted: bool = False
    """True if all subjects follow a fixed protocol. It is also true if each corpus says so."""

    @property
    def provides(self) -> frozenset[str] | None:  # type: ignore[override]
        kinds = {part.provides for part in self.corpora.values()}
        return kinds.pop() if len(kinds) == 1 else None

    def files(self) -> list[Path] | None:
        lists = [part.files() for part in self.corpora.values()]
        return None if None in lists else [path for paths in lists for path in paths or ()]

    def look_ahead(self) -> list[LookAhead]:
        return [one for part in self.corpora.values() for one in part.look_ahead()]

    def load(self) -> Dataset:
        parts = self._with_common_classes({n: part.load() for n, part in self.corpora.items()})
        parts = _with_common_layout(parts, any(part.causal for part in self.corpora.values()))

        def subject(corpus: str, name: str) -> str:
            return name if self.same_subjects else f"{corpus}/{name}"

        sizes = {part.window_size for part in parts.values()}
        return Dataset(
            "+".join(parts),
            tuple(
                replace(r, subject=subject(name, r.subject), name=f"{name}/{r.name}", source=name)
                for name, part in parts.items()
                for r in part.recordings
            ),
            tuple(dict.fromkeys(label for part in parts.values() for label in part.classes)),
            simulated=any(part.simulated for part in parts.values()),
            scripted=self.scripted or all(part.scripted for part in parts.values()),
            notes=(
                *(f"{name}: {note}" for name, part in parts.items() for note in part.notes),
                *_lone_classes_note(parts),
            ),
            caveats=(
                *(f"{name}: {caveat}" for name, part in parts.items() for caveat in part.caveats),
                *self._same_ids_caveat(parts),
            ),
            attributes={
                subject(name, who): facts
                for name, part in parts.items()
                for who, facts in part.attributes.items()
            },
            window_size=sizes.pop() if len(sizes) == 1 else None,
            guessed_subjects=tuple(
                subject(name, who) for name, part in parts.items() for who in part.guessed_subjects
            ),
        )

    def _with_common_classes(self, parts: dict[str, Dataset]) -> dict[str, Dataset]:
        """A label that stands for several classes joins those classes in every corpus."""
        mappings = {
            name: with_labels_of(part, mapping)
            if (mapping := self.corpora[name].map.classes)
            else {label: (label,) for label in part.classes}
            for name, part in parts.items()
        }
        known = [c for mapping in mappings.values() for own in mapping.values() for c in own]
        several = {label: own for m in mappings.values() for label, own in m.items() if own[1:]}
        joined = ClassGroups.of(several, reserved=known).made_of
        group_of = {old: new for new, classes in joined.items() for old in classes}
        names = {
            corpus: {label: group_of.get(own[0], own[0]) for label, own in mapping.items()}
            for corpus, mapping in mappings.items()
        }
        if self.shared_classes:
            counts = Counter(name for own in names.values() for name in set(own.values()))
            if sum(count > 1 for count in counts.values()) < 2:
                last = list(parts)[-1]
                raise DataError(
                    f"The corpora share fewer than two classes. Map their labels to common names, "
                    f"as in 'dataset.{last}.map.classes={{LABEL:CLASS,...}}'."
                )
            names = {c: {a: b for a, b in own.items() if counts[b] > 1} for c, own in names.items()}
        return {
            corpus: part
            if names[corpus] == {label: label for label in part.classes}
            else relabelled(part, names[corpus])
            for corpus, part in parts.items()
        }

    def _same_ids_caveat(self, parts: dict[str, Dataset]) -> list[str]:
        counts = Counter(name for part in parts.values() for name in part.subjects)
        repeated = [name for name, count in counts.items() if count > 1]
        caveat = (
            f"The subject IDs {some_of(repeated)} occur in several corpora, and were taken for "
            "different people. If they are the same people, the score is too high: set "
            "dataset.same_subjects=true. If they are not, set it to false."
        )
        return [caveat] if repeated and self.same_subjects is None else []


def with_reading(
    loader: Loader, change: Callable[[OwnData], Loader], causal: bool = False
) -> Loader:
    """The loader, with that change made to each loader of a user's own files in it."""
    if isinstance(loader, Corpora):
        corpora = {name: with_reading(own, change, causal) for name, own in loader.corpora.items()}
        return replace(loader, corpora=corpora)  # type: ignore[arg-type]
    if isinstance(loader, Mapped):
        inner = with_reading(loader.corpus, change, causal)
        return replace(loader, corpus=inner, causal=loader.causal or causal)
    return change(loader) if isinstance(loader, OwnData) else loader


def as_extra(extra: Dataset, name: str, loader: Mapped, dataset: Dataset) -> Dataset:
    """An extra corpus with the labels, channels, units and rate of the dataset that it joins."""
    key = f"extra_data.{name}.map"
    if mapping := loader.map.classes:
        for label, classes in mapping.items():
            if classes[1:]:
                raise ConfigError(
                    f"{key}.classes gives '{label}' several classes, but a training label must be "
                    "one. Choose one, or leave that label out."
                )
            if classes[0] not in dataset.classes:
                raise ConfigError(
                    f"{key}.classes names '{classes[0]}', which is not a class of the dataset. "
                    f"{suggest(classes[0], dataset.classes)}"
                )
        extra = relabelled(
            extra, {old: new[0] for old, new in with_labels_of(extra, mapping).items()}
        )
    layouts = {(r.channels, r.rate) for r in dataset.recordings}
    if len(layouts) > 1 or _are_marked_only([*dataset.recordings, *extra.recordings]):
        return extra
    ((channels, rate),) = layouts
    if lacking := [c for c in channels if any(c not in r.channels for r in extra.recordings)]:
        raise DataError(
            f"The extra corpus '{name}' lacks the dataset's channel {some_of(lacking)}: it has "
            f"{some_of(list(extra.recordings[0].channels))}. Read the same channels from both, or "
            f"rename them with '{key}.channels={{OLD:NEW}}'."
        )
    return _conformed(extra, channels, rate, dataset.recordings, loader.causal)


def _with_common_layout(parts: dict[str, Dataset], causal: bool) -> dict[str, Dataset]:
    recordings = [recording for part in parts.values() for recording in part.recordings]
    if _are_marked_only(recordings):
        return parts
    shared = set.intersection(*(set(recording.channels) for recording in recordings))
    if not (channels := tuple(name for name in recordings[0].channels if name in shared)):
        each = [
            f"{n} has {some_of(list(part.recordings[0].channels))}" for n, part in parts.items()
        ]
        raise DataError(
            f"The corpora share no channel: {'; '.join(each)}. Give them common names, as in "
            f"'dataset.{list(parts)[-1]}.map.channels={{OLD:NEW}}'."
        )
    rate = min(recording.rate for recording in recordings)
    return {n: _conformed(part, channels, rate, recordings, causal) for n, part in parts.items()}


def _are_marked_only(recordings: Sequence[Recording]) -> bool:
    """Models of marks, such as those of the ECG, take any leads and rates as they come."""
    return all(r.labels is None and r.label is None for r in recordings) and any(
        r.marks is not None for r in recordings
    )


def _conformed(
    part: Dataset, channels: Sequence[str], rate: float, like: Sequence[Recording], causal: bool
) -> Dataset:
    """The corpus with these channels at this rate, in the first unit that `like` states."""
    wanted, notes = stated_units(reversed(like)), dict.fromkeys(part.notes)
    kinds = {name: kind for r in reversed(like) for name, kind in (r.kinds or {}).items()}

    def conformed(recording: Recording) -> Recording:
        if dropped := [name for name in recording.channels if name not in channels]:
            notes[f"Channels that another corpus lacks are left out: {some_of(dropped)}."] = None
        recording = recording.with_channels(channels).with_kinds(kinds)
        units = {name: unit for name, unit in stated_units([recording]).items() if name in channels}
        factors = dict.fromkeys(channels, 1.0)
        for name, unit in units.items():
            own, other = unit_named(unit), unit_named(wanted.get(name, ""))
            if own and other and own != other:
                if (size := factor(own, other)) is None:
                    raise DataError(
                        f"'{recording.name}' gives {name} in {own}, but another corpus in {other}. "
                        "Convert it with that corpus's map.scale and map.offset."
                    )
                factors[name], units[name] = size, other
                notes[f"{name} is converted from {own} to {other}."] = None
        if set(factors.values()) != {1.0}:
            signal = recording.signal * list(factors.values())
            recording = replace(recording, signal=signal, info={**recording.info, UNITS: units})
        changed = resample(recording, rate, average_slow=True, causal=causal)
        if changed is not recording:
            notes[f"The signal is resampled from {recording.rate:g} Hz to {rate:g} Hz."] = None
        return changed

    recordings = tuple(map(conformed, part.recordings))
    size = part.window_size and len(recordings[0])
    return replace(part, recordings=recordings, notes=tuple(notes), window_size=size)


def _lone_classes_note(parts: dict[str, Dataset]) -> list[str]:
    counts = Counter(label for part in parts.values() for label in part.classes)
    lone = [label for label, count in counts.items() if count == 1]
    note = (
        f"The class {some_of(lone, 8)} occurs in one corpus only, so no model that is trained on "
        "the others can predict it. Map it with dataset.NAME.map.classes, or leave such classes "
        "out with dataset.shared_classes=true."
    )
    return [note] if lone and len(parts) > 1 else []
