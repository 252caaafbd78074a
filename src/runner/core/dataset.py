"""The recordings of a study, and what is known about them as a whole."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from runner.core.decisions import Decisions
from runner.core.errors import DataError
from runner.core.file_layout import FileLayout
from runner.core.from_arrays import read_arrays
from runner.core.label_sets import texts_of_arrays
from runner.core.recording import EXTRA, Recording
from runner.core.stated_sensors import with_stated
from runner.digests.fingerprint import fingerprint


@dataclass(frozen=True, eq=False)
class Dataset:
    """The recordings of a study, and what is known about them as a whole.

    >>> import numpy as np
    >>> windows = np.random.default_rng(0).normal(size=(4, 3, 50))
    >>> data = Dataset.from_arrays(windows, list("abab"), subjects=[1, 1, 2, 2], rate=25)
    >>> data.classes, data.subjects
    (('a', 'b'), ['1', '2'])
    """

    name: str
    recordings: tuple[Recording, ...]
    classes: tuple[str, ...] = ()
    """In display order. If left empty, the labels that occur, sorted."""
    simulated: bool = False
    scripted: bool = False
    """Everyone follows one protocol, so position in a recording gives the label away."""
    notes: tuple[str, ...] = ()
    """What was dropped, merged or assumed while loading, with counts. Shown in every report."""
    caveats: tuple[str, ...] = ()
    """What could make any score on this data too high. Shown at the head of every result."""
    attributes: Mapping[str, Mapping[str, str | float]] = field(default_factory=dict)
    """By subject: facts such as sex, age or device. Scores are broken down by them, and no model
    sees them."""
    sealed_subjects: tuple[str, ...] = ()
    """People who were set aside by `validation.sealed`, and whose recordings are not here."""
    window_size: int | None = None
    """Set if each recording is one ready-cut window of this many samples."""
    guessed_subjects: tuple[str, ...] = ()
    """Those that nobody stated, such as a folder's name: each may really be several people."""
    layouts: tuple[FileLayout, ...] = ()
    """Those of the user's files that it was read from."""
    decisions: Decisions | None = None
    """How the user's files were read, as settings."""

    @classmethod
    def from_arrays(
        cls,
        X: Any,
        y: Any = None,
        subjects: Any = None,
        *,
        rate: float,
        channels: Sequence[str] | None = None,
        time_axis: int | None = None,
        name: str = "arrays",
        kinds: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
        label_names: Sequence[str] | None = None,
        **facts: Any,
    ) -> Self:
        """A dataset of signals or ready-cut windows, sampled at `rate` Hz.

        | `X`                                            | `y` and `subjects` give a value per |
        | a signal: (samples,) or (samples, channels)    | sample                              |
        | windows: (windows, samples, channels), or with | window                              |
        | the last two axes swapped                      |                                     |
        | a list of signals                              | signal; `y` also per sample of each |

        `time_axis` is the axis of the samples, where the shape and `channels` leave it open.
        `kinds` and `units` say what channels or sensors measure: `kinds={"ch0": "eda"}`.
        For `target=label_set`, `y` is a list of sets, a DataFrame with a 0/1 column for each label,
        or such an array with its `label_names`.
        `facts` are other fields of the dataset, such as `scripted`.

            Dataset.from_arrays(windows, labels, people, rate=50, channels=["x", "y", "z"])
        """
        y = texts_of_arrays(y, label_names)
        recordings, size, notes = read_arrays(X, y, subjects, rate, channels, time_axis)
        recordings = with_stated(recordings, kinds, units)
        notes += facts.pop("notes", ())
        return cls(name, tuple(recordings), notes=tuple(notes), window_size=size, **facts)

    def __repr__(self) -> str:
        counts = f"{len(self.recordings):,} recordings of {len(self.subjects)} subjects"
        return f"<Dataset '{self.name}': {counts}, classes {list(self.classes)}>"

    def __post_init__(self) -> None:
        object.__setattr__(self, "recordings", tuple(self.recordings))
        object.__setattr__(self, "notes", tuple(self.notes))
        object.__setattr__(self, "caveats", tuple(self.caveats))
        if not self.recordings:
            raise DataError(" ".join([f"Dataset '{self.name}' has no recordings.", *self.notes]))
        name, count = Counter(r.name for r in self.recordings).most_common(1)[0]
        if count > 1:
            raise DataError(f"{count} recordings are named '{name}'. Give each its own name.")
        found = self.labels_present()
        object.__setattr__(self, "classes", tuple(self.classes) or tuple(sorted(found)))
        if unknown := found - set(self.classes):
            raise DataError(
                f"Dataset '{self.name}' has labels {sorted(unknown)} that are not among its "
                f"classes {list(self.classes)}."
            )

    def labels_present(self) -> set[str]:
        found: set[str] = set()
        for recording in self.recordings:
            if recording.partition == EXTRA:
                continue
            if recording.label is not None:
                found.add(recording.label)
            if recording.labels is not None:
                found.update(recording.labels.remove_unused_categories().categories)
        return found

    @property
    def subjects(self) -> list[str]:
        return list(dict.fromkeys(recording.subject for recording in self.recordings))

    @property
    def durations_s(self) -> dict[str, float]:
        return {recording.name: recording.duration_s for recording in self.recordings}

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the signals and their truth, whatever files they came from."""
        return fingerprint([self.recordings, self.classes])

    @cached_property
    def tested_fingerprint(self) -> str:
        """The same without extra corpora, which are only trained on."""
        tested = [recording for recording in self.recordings if recording.partition != EXTRA]
        if len(tested) == len(self.recordings):
            return self.fingerprint
        return fingerprint([tested, self.classes])
