"""Choose which files of a folder to read, read them, and account for all the others."""

import logging
from collections import Counter
from collections.abc import Iterable

from runner.core.errors import DataError
from runner.datasets.own.companions import without_originals
from runner.datasets.own.layout import Entry, skip_or_stop
from runner.readers import formats, selection, sensors
from runner.readers.encodings import preview
from runner.readers.file_format import FileFormat, first_lines
from runner.readers.formats import Format
from runner.readers.options import BEATS, ReadOptions, with_columns
from runner.readers.readings import Notes, Readings
from runner.readers.tables import headers
from runner.readers.tables.sheet import MissingColumnError, NoSignalError
from runner.readers.tables.table_files import TABLE_ENDINGS
from runner.utilities.text import some_of

log = logging.getLogger(__name__)

Kinds = dict[Entry, FileFormat]
Found = list[tuple[Entry, Readings]]
_MOST_WARNINGS = 5
_APPLE_ECGS = "electrocardiograms"


def read_entries(
    entries: list[Entry], alone: bool, tables_only: bool, options: ReadOptions, notes: Notes
) -> Found:
    """The signals in the files. `alone`: the user named this one file."""
    if alone:
        return _read_alone(entries[0], options, notes)
    damaged: set[Entry] = set()
    kinds = _kinds(entries, damaged, options, notes)
    chosen = _signal_files(kinds, tables_only, options, notes)
    problems: dict[Entry, NoSignalError] = {}
    found: Found = []
    # Tables of unnamed numbers, and a device's further sensors, count only if nothing else does.
    for any_signal, is_last in ((False, False), (True, False), (True, True)):
        for entry, (kind, settings) in chosen.items():
            if entry in damaged or not _has_turn(kind, any_signal, is_last, options):
                continue
            try:
                parts = formats.read(entry.file, kind, settings, notes, any_signal)
                found += [(entry, part) for part in parts]
                problems.pop(entry, None)
            except DataError as error:
                if problem := _as_no_signal(error, entry, kind, options, notes):
                    problems[entry] = problem
                else:
                    damaged.add(entry)
        if found:
            break
    if not found and problems:
        raise problems[max(problems, key=lambda entry: kinds[entry].last_resort)]
    found = without_originals(_without_summaries(found, kinds, notes), kinds, notes)
    read = {entry for entry, _ in found}
    _warn_of(problems, read, options)
    _note_skipped(unread(entries, read, damaged), kinds, notes)
    return found


def _has_turn(kind: FileFormat, any_signal: bool, is_last: bool, options: ReadOptions) -> bool:
    if kind.last_resort or is_last:
        return kind.last_resort and is_last
    is_extra = bool(kind.extra_channels) and not selection.is_wanted(kind.extra_channels, options)
    return (kind is Format.TABLE or is_extra) if any_signal else not is_extra


def _as_no_signal(
    error: DataError, entry: Entry, kind: FileFormat, options: ReadOptions, notes: Notes
) -> NoSignalError | None:
    """None for a damaged file that is to be skipped. One that must stop the run raises."""
    if isinstance(error, NoSignalError):
        return error
    if _is_stray_text(entry, kind, options):
        notes.decide({"columns.signals": None})  # with named signals, this file would be damaged
        return NoSignalError(str(error))
    if _truth_may_lie_elsewhere(error, options):
        raise error
    skip_or_stop(error, options.damaged, notes)
    return None


def _read_alone(entry: Entry, options: ReadOptions, notes: Notes) -> Found:
    # A segment of a longer WFDB record is passed over in a folder, but not when it is named.
    kind = Format.WFDB if entry.file.suffix == ".hea" else formats.identify(entry.file, alone=True)
    if kind is None:
        problem = f"is in none of the formats read: {formats.SUPPORTED}"
        raise DataError(f"{entry.file} {problem if entry.file.head() else 'is empty'}.")
    return [(entry, part) for part in formats.read(entry.file, kind, options, notes, True)]


def _kinds(entries: list[Entry], damaged: set[Entry], options: ReadOptions, notes: Notes) -> Kinds:
    records = {entry.parts for entry in entries if entry.file.suffix == ".hea"}
    kinds = {}
    for entry in entries:
        is_known = any(entry.file.suffix in kind.endings for kind in formats.FORMATS)
        if not is_known and (entry.parts in records or entry.is_prose):
            continue
        try:
            if kind := formats.identify(entry.file, alone=False):
                kinds[entry] = kind
        except DataError as error:
            if is_known:
                skip_or_stop(error, options.damaged, notes)
                damaged.add(entry)
    return kinds


def _truth_may_lie_elsewhere(error: DataError, options: ReadOptions) -> bool:
    """A file without the named label column is not damaged if another file holds the truth."""
    lacks_it = isinstance(error, MissingColumnError) and error.setting == "dataset.columns.label"
    return lacks_it and (options.damaged == "stop" or options.numeric_labels)


def _is_stray_text(entry: Entry, kind: FileFormat, options: ReadOptions) -> bool:
    """Prose, or a log with neither a table's ending nor a signal's name at its top."""
    if kind is not Format.TABLE or entry.file.suffix in set(TABLE_ENDINGS) - {".txt"}:
        return False
    head = preview(entry.file.head())
    if not formats.has_rows_of_numbers(head):
        return True
    is_named = any(map(sensors.is_sensor, headers.tokens(first_lines(head))))
    return not (entry.file.suffix == ".txt" or is_named or options.asked_signals)


def _signal_files(
    kinds: Kinds, tables_only: bool, options: ReadOptions, notes: Notes
) -> dict[Entry, tuple[FileFormat, ReadOptions]]:
    """The files to read, each with the settings to read it by."""
    sounds = set() if tables_only else _heart_sounds(kinds)
    records = {entry.parts for entry, kind in kinds.items() if kind is Format.WFDB}
    homes = {entry.home for entry, kind in kinds.items() if kind.is_export}
    wants_ecg = selection.wants_ecg(options)

    def is_wanted(entry: Entry, kind: FileFormat) -> bool:
        if homes and _APPLE_ECGS in entry.parts and not wants_ecg:
            notes.say("The export also holds ECGs. Set dataset.columns.signals=ecg to read them.")
            return False
        if kind is Format.TABLE:
            return not (entry.is_prose or sounds)
        if kind is Format.SOUND:
            return entry.parts in sounds
        if entry.parts in (
            sounds if kind is Format.WFDB else records if kind.advice or kind.last_resort else ()
        ):
            return False  # it only describes the sound file, or is the record's signal file
        if kind is Format.APPLE_HEALTH and wants_ecg:
            return False
        return not tables_only or entry.file.suffix in TABLE_ENDINGS

    # An export's own tables hold daily and resting heart rates, but may be asked for other things.
    besides = tuple(
        name
        for name in options.asked_signals
        if headers.channel_name(name) != "hr" and not name.isdecimal()
    )
    chosen = {}
    for entry, kind in kinds.items():
        in_export = any(entry.parts[:depth] in homes for depth in range(len(entry.parts)))
        if not is_wanted(entry, kind):
            continue
        if kind is not Format.TABLE or not in_export:
            chosen[entry] = (kind, options)
        elif besides:
            chosen[entry] = (kind, with_columns(options, signals=besides))
    return chosen


def _heart_sounds(kinds: Kinds) -> set[tuple[str, ...]]:
    """The sound files; but a few compressed ones among other signals are voice memos."""
    sounds = [entry for entry, kind in kinds.items() if kind is Format.SOUND]
    n_files = sum(not (kind.advice or entry.is_prose) for entry, kind in kinds.items())
    if 2 * len(sounds) < n_files:
        sounds = [entry for entry in sounds if entry.file.suffix in (".wav", ".flac")]
    return {entry.parts for entry in sounds}


def _without_summaries(found: Found, kinds: Kinds, notes: Notes) -> Found:
    detailed = {entry.above_export for entry, _ in found if not kinds[entry].is_summary}
    kept = [(e, p) for e, p in found if not (kinds[e].is_summary and e.above_export in detailed)]
    if len(kept) < len(found):
        notes.say(
            "Files of mean heart rates are left out, since their export has the readings "
            "themselves. To read the means instead, set 'dataset.pattern=*.csv'."
        )
    return kept


def unread(entries: list[Entry], read: set[Entry], damaged: Iterable[Entry] = ()) -> list[Entry]:
    """The files that gave no signal, and are not part of a record that did."""
    accounted = {*read, *damaged}
    records = {entry.parts for entry in accounted if entry.file.suffix not in TABLE_ENDINGS}
    wfdb = [e.file.path for e in accounted if e.file.suffix == ".hea" and e.file.member is None]
    parts_of_records = {path for header in wfdb for path in formats.files_named_by(header)}
    return [
        entry
        for entry in entries
        if entry not in accounted
        and entry.parts not in records
        and entry.file.path not in parts_of_records
    ]


def _warn_of(problems: dict[Entry, NoSignalError], read: set[Entry], options: ReadOptions) -> None:
    """Any of these may be a subject's only file. A sensor that was not asked for is none."""
    folders = {entry.parts[:-1] for entry in read if options.asked_signals} - {()}
    reasons = [reason for entry, reason in problems.items() if entry.parts[:-1] not in folders]
    for reason in reasons[:_MOST_WARNINGS]:
        log.warning("Skipped: %s", reason)


def _note_skipped(skipped: list[Entry], kinds: Kinds, notes: Notes) -> None:
    if not skipped:
        return
    endings = Counter(entry.file.suffix or "no ending" for entry in skipped)
    listed = some_of([f"{count} {ending}" for ending, count in sorted(endings.items())])
    notes.say(f"Files skipped for holding no signal that is read: {len(skipped):,} ({listed}).")
    log.info("Skipped: %s", some_of([str(entry.file) for entry in skipped]))
    known = Counter(kinds[entry] for entry in skipped if entry in kinds)
    for kind, count in known.items():
        if kind.advice:
            notes.say(f"Files in a format that is not read, {kind.name}: {count:,}. {kind.advice}")
        elif kind.last_resort:
            notes.say(f"To read the {kind.name} files, set 'dataset.pattern=*{kind.endings[0]}'.")
    extras = {name.split("_")[0] for kind in known for name in kind.extra_channels} - {BEATS}
    if extras:
        notes.say(
            f"The folders also hold {', '.join(sorted(extras))}. To read them, set "
            "dataset.columns.signals=all, or to a list of sensors."
        )
