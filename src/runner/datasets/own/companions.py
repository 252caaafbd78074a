"""Files that belong to another file: hypnograms, BIDS sidecars, and the originals of exports."""

import re
from collections.abc import Mapping
from os.path import commonprefix

from runner.core.errors import DataError
from runner.datasets.own.layout import Entry
from runner.readers import annotations, sensors
from runner.readers.clinical import edf
from runner.readers.devices import bids
from runner.readers.file_format import FileFormat
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.times import SECOND, wall_time
from runner.utilities.text import some_of

Found = list[tuple[Entry, Readings]]


def set_aside(entries: list[Entry]) -> tuple[list[Entry], list[Entry]]:
    """The files that may hold a signal or a labels table, and the hypnograms."""
    if any(bids.is_recording(entry.file) for entry in entries):
        entries = [entry for entry in entries if not bids.describes_recordings(entry.file)]
    hypnograms = dict.fromkeys(e for e in entries if edf.holds_only_annotations(e.file))
    rest = [entry for entry in entries if entry not in hypnograms]
    return (rest, list(hypnograms)) if rest else (entries, [])


def with_hypnograms(
    found: Found, hypnograms: list[Entry], options: ReadOptions, notes: Notes
) -> Found:
    """Each EDF file of annotations alone labels the one recording that it belongs to."""
    firsts = {entry: part for entry, part in reversed(found) if part.rate}
    scored: dict[Entry, InputFile] = {}
    for hypnogram in hypnograms if annotations.are_wanted(options) else ():
        entry = _scored_by(hypnogram, firsts, len(hypnograms) == 1)
        if entry is None:
            notes.count("Hypnograms whose name and start fit no one recording")
        elif entry in scored:
            raise DataError(
                f"{entry.file} has two files of annotations, {scored[entry]} and {hypnogram.file}. "
                "Move one away, or set dataset.annotations=false to use neither."
            )
        else:
            scored[entry] = hypnogram.file
    return [
        (entry, labelled_by(scored[entry], [part], options, notes)[0] if entry in scored else part)
        for entry, part in found
    ]


def labelled_by(
    hypnogram: InputFile, parts: list[Readings], options: ReadOptions, notes: Notes
) -> list[Readings]:
    """Where both files state their start, the annotations are moved by the difference."""
    if len({part.origin for part in parts}) > 1 or not all(part.rate for part in parts):
        raise DataError(
            f"{hypnogram} can label only one file, which must state its rate. Leave out "
            "dataset.labels, and put each hypnogram beside its recording under a similar name."
        )
    start, found = edf.read_annotations(hypnogram)
    times, delay = parts[0].times, 0.0
    if start and times and times.clock.is_dated:
        delay = float(wall_time(start).micros[0] - times.wall[0]) / SECOND
    moved = [annotation._replace(onset_s=annotation.onset_s + delay) for annotation in found]
    return annotations.annotated(parts, moved, options, notes)


def _scored_by(hypnogram: Entry, recordings: Mapping[Entry, Readings], alone: bool) -> Entry | None:
    """By name, as `SC4001E0-PSG` by `SC4001EC-Hypnogram`; else by an equal start."""
    name = hypnogram.parts[-1].casefold()
    beside = [entry for entry in recordings if entry.parts[:-1] == hypnogram.parts[:-1]]
    named = {}
    for entry in beside or recordings:
        other = entry.parts[-1].casefold()
        if _code(other) == _code(name) and not _numbers_differ(other, name):
            named[entry] = len(commonprefix([other, name]))  # noqa: RUF071
    best = [entry for entry, length in named.items() if length == max(named.values())]
    if beside and len(best) == 1:
        return best[0]
    possible = best or [e for e in beside if not _numbers_differ(e.parts[-1], name)]
    start = edf.read_annotations(hypnogram.file)[0]
    if start is None:
        return possible[0] if len(possible) == 1 and (alone or len(beside) == 1) else None
    begins = wall_time(start).micros[0]
    equal = [e for e in possible if (t := recordings[e].times) and abs(t.wall[0] - begins) < SECOND]
    equal = equal or (possible if len(beside) == 1 else [])
    return equal[0] if len(equal) == 1 else None


def _code(name: str) -> str:
    """A name up to the end of its first number; without one, its first word."""
    return "".join(re.findall(r"^\D*\d+|^[^\W_]+", name))


def _numbers_differ(one: str, other: str) -> bool:
    return any(a != b for a, b in zip(*(re.findall(r"\d+", n) for n in (one, other)), strict=False))


def without_originals(found: Found, kinds: Mapping[Entry, FileFormat], notes: Notes) -> Found:
    """A device's own file beside its export would be the same data twice, as another subject."""
    exports = [(entry, part) for entry, part in found if not kinds[entry].is_original]

    def is_exported(entry: Entry, part: Readings) -> bool:
        name = re.compile(rf"{re.escape(entry.name)}(?!\d)(?i:RAW|DataTable|\W.*|_.*|)")
        own = set(map(sensors.full_name, part.channels))
        return any(
            name.fullmatch(other.name) and not own.isdisjoint(map(sensors.full_name, p.channels))
            for other, p in exports
        )

    twice = {e for e, part in found if kinds[e].is_original and is_exported(e, part)}
    if twice:
        endings = sorted({entry.file.suffix for entry in twice})
        notes.say(
            f"Files whose export lies beside them are left out: {len(twice):,} "
            f"({some_of(endings)}). To read them instead, set 'dataset.pattern=*{endings[0]}'."
        )
    return [(entry, part) for entry, part in found if entry not in twice]
