"""The settings and steps that `dataset=table` and `dataset=folder` share."""

import re
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from pathlib import Path
from typing import ClassVar, Literal

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError, suggest
from runner.core.file_layout import distinct_layouts
from runner.core.stated_sensors import checked_kinds, with_stated
from runner.datasets.base import Corpus
from runner.datasets.own import companions
from runner.datasets.own.assembly import assemble
from runner.datasets.own.attributes import subject_attributes
from runner.datasets.own.cleaning import same_subjects
from runner.datasets.own.decided import decisions_of
from runner.datasets.own.familiar_folders import (
    FOLDERS,
    for_all_files,
    settings_for_paths,
    with_inherited_units,
)
from runner.datasets.own.layout import SKIPPED, Entry, files_below, scan
from runner.datasets.own.matching import attach
from runner.datasets.own.named_truth import with_named_truth
from runner.datasets.own.reading import read_entries, unread
from runner.datasets.own.subject_lists import without_subject_lists
from runner.datasets.own.subject_notes import report_subjects
from runner.datasets.own.subjects import SubjectFrom, SubjectRule
from runner.readers import formats, inherited
from runner.readers.clinical import edf
from runner.readers.devices import bids
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions, listed
from runner.readers.readings import Evidence, Notes, Readings
from runner.readers.tables.headers import channel_name, natural_order
from runner.readers.tables.label_table import LabelTable, read_label_table
from runner.readers.tables.table_files import TABLE_ENDINGS

_GUESSES = (Evidence.NONE, Evidence.FOLDER, Evidence.FILE, Evidence.SHEET)


@dataclass(frozen=True, kw_only=True)
class OwnData(ReadOptions, Corpus):
    """The settings and steps that `dataset=table` and `dataset=folder` share."""

    name: ClassVar[str]
    tables_only: ClassVar[bool]
    """Whether a folder's other files are skipped."""

    labels: str | Literal[False] | None = None
    """A labels table, or "folders" if each class has a folder. None: look for `labels.csv`."""
    pattern: str | None = None
    """Read only the files whose path below `path` matches, as in `*.wav`."""
    subject_from: SubjectFrom = "folder"
    """A number is a level of the path: 1 for the folders and files at the top."""
    subject_pattern: str | None = None
    """A regular expression that finds the subject in a file's path."""
    scripted: bool = False
    """True if everyone follows one protocol, so that position gives the label away."""
    kinds: dict[str, str] | None = field(default=None, hash=False)
    """What channels or sensors measure, where their names do not tell: `{ch1: eda, imu: gyro}`."""
    units: dict[str, str] | None = field(default=None, hash=False)
    """The units of channels or sensors, where the files do not tell: `{acc: mg}`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        checked_kinds(self.kinds, "dataset.kinds")
        try:
            re.compile(self.subject_pattern or "")
        except re.error as error:
            raise ConfigError(f"dataset.subject_pattern is not a valid pattern: {error}.") from None
        if isinstance(self.subject_from, int) and self.subject_from < 1:
            raise ConfigError("dataset.subject_from counts the levels of a path from 1.")

    @property
    def root(self) -> Path:
        """A WFDB record may be named by its header, its signal file or no ending."""
        path = super().root
        bare = path.with_suffix("") if path.suffix.lower() in (".dat", ".mat") else path
        header = Path(f"{bare}.hea")
        return header if (bare != path or not path.exists()) and header.is_file() else path

    @property
    def labels_path(self) -> Path | None:
        if not self.labels or self.labels == FOLDERS:
            return None
        path = Path(self.labels).expanduser()
        beside = (self.root if self.root.is_dir() else self.root.parent) / path
        return beside if beside.is_file() and not path.is_file() else path

    def files(self) -> list[Path] | None:
        tables = [] if self.labels_path is None else [self.labels_path]
        if not self.root.exists() or not all(path.is_file() for path in tables):
            return None
        below = files_below(self.root)
        tables += [f.path for path in below for f in bids.files_beside(InputFile(path))]
        return list({path.absolute(): path for path in below + tables}.values()) or None

    def load(self) -> Dataset:
        if not self.root.exists():
            raise _not_found(self.root, "dataset.path")
        return with_named_truth(self, OwnData._load)

    def _load(self) -> Dataset:
        notes = Notes()
        try:
            readings = self._read(notes)
        except MemoryError:
            raise DataError(
                f"Memory ran out while reading {self.root}. Read less of it with dataset.pattern "
                "or dataset.columns.signals, or split it into one file per subject."
            ) from None
        return for_all_files(readings, self).dataset(readings, notes)

    def _read(self, notes: Notes) -> list[Readings]:
        with ExitStack() as stack:
            entries = scan(self.root, stack, self.damaged, notes)
            alone = self.root.is_file() and self.root.suffix.lower() != ".zip"
            entries, hypnograms = companions.set_aside(entries)
            tables = {} if alone else dict.fromkeys(filter(self._holds_labels, entries))
            signals = [e for e in entries if alone or (e not in tables and self._matches(e))]
            signals = signals if alone else self._chosen_as_in_training(signals, notes)
            signals = without_subject_lists(signals, notes) if len(signals) > 2 else signals
            options = self
            if (tables or self.labels is not None) and self.annotations is None:
                options = replace(self, annotations=False)
            found = read_entries(signals, alone, self.tables_only, options, notes)
            found = companions.with_hypnograms(found, hypnograms, options, notes)
            if not found:
                raise self._nothing_found(len(entries), notes)
            for_paths = settings_for_paths(found, self, alone, bool(tables), notes)
            loader = inherited.with_settings(for_all_files([p for _, p in found], self), for_paths)
            rule = SubjectRule(
                subject_from=loader.subject_from,
                pattern=loader.subject_pattern,
                column_is_named=bool(listed(loader.columns.subject)),
                in_class_folders=loader.labels == FOLDERS,
                alone=alone,
            )
            skipped = unread(signals, {entry for entry, _ in found})
            if any(entry.file.suffix in TABLE_ENDINGS for entry in skipped):
                notes.decide({"separator": None, "header_row": None})  # these may not suit them
            placed = [(entry, loader._placed(entry, part, alone)) for entry, part in found]
            readings = rule.assign(placed, [e for e in skipped if not e.describes_the_study], notes)
            if self.labels is None:
                for entry in tables:
                    readings = loader._with_labels_beside(readings, entry, notes)
        return readings

    def dataset(
        self, readings: list[Readings], notes: Notes, table: LabelTable | None = None
    ) -> Dataset:
        """The last steps of `load`, which a DataFrame goes through too."""
        if (path := self.labels_path) is not None:
            if not path.is_file():
                raise _not_found(path, "dataset.labels")
            if path.suffix.lower() in edf.FORMAT.endings:
                readings = companions.labelled_by(InputFile(path), readings, self, notes)
            else:
                table = read_label_table(InputFile(path), self, notes)
        if table is not None:
            readings = attach(readings, table, notes)
        if any(part.labels is not None and (part.label or part.intervals) for part in readings):
            notes.say("The labels table overrules the label column beside the signal.")
        readings = same_subjects(readings, notes)
        report_subjects(readings, notes)
        try:
            recordings = assemble(readings, self, notes)
        except MemoryError:
            raise DataError(
                "Memory ran out while putting the data on a time grid. Set a lower dataset.rate, "
                "or fewer dataset.columns.signals."
            ) from None
        advice = "If it is a column that was not read, add it to dataset.columns.signals."
        recordings = with_inherited_units(recordings, self)
        recordings = with_stated(
            recordings, self.kinds, self.units, "dataset.", channel_name, advice
        )
        guessed = {part.subject for part in readings if part.subject_by in _GUESSES}
        dataset = Dataset(
            self.name,
            tuple(recordings),
            scripted=self.scripted,
            notes=notes.lines(),
            caveats=notes.caveats(),
            attributes=subject_attributes(
                readings, {found.subject for found in recordings}, self.attributes
            ),
            guessed_subjects=tuple(sorted(guessed)),
            layouts=distinct_layouts(part.layout for part in readings if part.layout),
            decisions=decisions_of(readings, recordings, notes),
        )
        return replace(dataset, classes=tuple(sorted(dataset.classes, key=natural_order)))

    def _holds_labels(self, entry: Entry) -> bool:
        path = self.labels_path
        return entry.is_labels or bool(path and path.exists() and path.samefile(entry.file.path))

    def _matches(self, entry: Entry) -> bool:
        path, pattern = (entry.name + entry.file.suffix).lower(), (self.pattern or "*").lower()
        return fnmatch(path, pattern) or fnmatch(path, f"*/{pattern}")

    def _chosen_as_in_training(self, entries: list[Entry], notes: Notes) -> list[Entry]:
        """The files that a model's `dataset.pattern` matches, if they have its files' layout."""
        if (pattern := inherited.on_offer(self).get("pattern")) is None:
            return entries
        chosen = list(filter(replace(self, pattern=pattern)._matches, entries))
        if chosen == entries or not any(formats.is_familiar(e.file, self) for e in chosen):
            return entries
        notes.warn(
            f"As in training, only the files that match dataset.pattern={pattern} are read, which "
            f"leaves out {len(entries) - len(chosen):,}. To read all, set dataset.pattern=null."
        )
        return chosen

    def _placed(self, entry: Entry, part: Readings, alone: bool) -> Readings:
        """With what the file's place says of it, unless the file itself says otherwise."""
        label = entry.class_folder if self.labels == FOLDERS else part.label
        if self.labels == FOLDERS and not label:
            raise DataError(f"{entry.file} is in no class folder (dataset.labels=folders).")
        partition = part.partition or entry.partition
        layout = part.layout and replace(part.layout, depth=0 if alone else len(entry.parts))
        return replace(part, label=label, partition=partition, file=entry.name, layout=layout)

    def _with_labels_beside(
        self, readings: list[Readings], entry: Entry, notes: Notes
    ) -> list[Readings]:
        """A labels table that was found, not named, speaks of the files in and below its folder."""
        folder = "".join(f"{part}/" for part in entry.parts[:-1])
        inside = [part for part in readings if part.file.startswith(folder)]
        if not inside:
            notes.count("Labels tables with no signal file beside them")
            return readings
        outside = [part for part in readings if not part.file.startswith(folder)]
        return outside + attach(inside, read_label_table(entry.file, self, notes), notes)

    def _nothing_found(self, n_files: int, notes: Notes) -> DataError:
        fix = f"The formats read are {formats.SUPPORTED}."
        if damaged := [note for note in notes.lines() if note.startswith(SKIPPED)]:
            fix = damaged[0]
        elif self.pattern:
            fix = f"Check dataset.pattern='{self.pattern}'."
        elif self.tables_only:
            fix = "dataset=table reads CSV, TSV, Excel and Parquet. For others, use dataset=folder."
        return DataError(f"{self.root} holds no signal in its {n_files} file(s). {fix}")


def _not_found(path: Path, setting: str) -> DataError:
    beside = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
    hint = suggest(path.name, beside).partition("Choices")[0]
    return DataError(f"{path} does not exist ({setting}). {hint or 'Check the path.'}".strip())
