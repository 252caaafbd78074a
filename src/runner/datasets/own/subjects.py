"""Decide whose each file is. The evidence, from the strongest to the weakest:

1. the settings `subject_pattern` and `subject_from`;
2. a subject column;
3. worksheets, where they and not the workbooks are named like people;
4. the first folder or file in the path whose name is not that of a date, session or sensor.

A labels table that lists files with their subjects overrules them all, in `matching`.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

from runner.core.errors import DataError
from runner.datasets.own.layout import Entry
from runner.datasets.own.matching import UNNAMED
from runner.datasets.own.path_names import (
    core_of,
    has_date,
    hints_at_person,
    is_lettered_code,
    may_be_person,
    says_group,
    says_person,
    without_calendar,
    without_sensors,
)
from runner.datasets.own.subject_notes import name_the_lost
from runner.readers.readings import Evidence, Notes, Readings
from runner.readers.tables.cells import name_key, tidy
from runner.utilities.text import some_of

SubjectFrom = Literal["folder", "file", "sheet"] | int
Found = Sequence[tuple[Entry, Readings]]


@dataclass(frozen=True, kw_only=True)
class SubjectRule:
    subject_from: SubjectFrom
    pattern: str | None
    column_is_named: bool
    in_class_folders: bool
    alone: bool
    """The user named one file, whose name then says nothing."""

    def assign(self, found: Found, skipped: Sequence[Entry], notes: Notes) -> list[Readings]:
        if self.subject_from != "sheet":
            found = _without_lone_sheets(found)
        if self.pattern or self.subject_from != "folder":
            self._refuse_several_people(found)
            parts = [self._as_set(entry, part, notes) for entry, part in found]
            names = {entry: self._name_as_set(entry, "") or UNNAMED for entry in skipped}
        else:
            by_path = self._by_path([entry for entry, _ in found], skipped, notes)
            if not self.column_is_named:
                _refuse_split_folders(found, by_path)
            sheets = self._sheets_are_people(found, by_path)
            parts = [_as_found(part, *by_path[entry], sheets) for entry, part in found]
            read = {by_path[entry][0] for entry, _ in found}
            names = {entry: by_path[entry][0] for entry in skipped if by_path[entry][0] not in read}
        name_the_lost(set(names.values()), {part.subject for part in parts}, notes)
        return parts

    def _names(self, entry: Entry) -> list[str]:
        return [] if self.alone else entry.naming_parts(self.in_class_folders)

    def _name_as_set(self, entry: Entry, sheet: str) -> str:
        if self.pattern:
            match = re.search(self.pattern, sheet if self.subject_from == "sheet" else entry.name)
            return tidy(match[1 if match.re.groups else 0] or "") if match else ""
        if isinstance(self.subject_from, int):
            return tidy("".join(entry.parts[self.subject_from - 1 : self.subject_from]))
        return (
            tidy(sheet) if self.subject_from == "sheet" else (self._names(entry) or [UNNAMED])[-1]
        )

    def _as_set(self, entry: Entry, part: Readings, notes: Notes) -> Readings:
        if part.subject and self.column_is_named:
            return replace(part, subject_by=Evidence.COLUMN)
        setting = f"subject_{'pattern' if self.pattern else f'from={self.subject_from}'}"
        if not (subject := self._name_as_set(entry, part.sheet)):
            raise DataError(f"dataset.{setting} finds no subject in '{entry.name}'.")
        if part.subject and name_key(part.subject) != name_key(subject):
            notes.say(f"dataset.{setting} overrules the subject column.")
        if self.subject_from == "sheet":
            return replace(part, subject=subject, subject_by=Evidence.SHEET)
        by_file = self.subject_from == "file" and not self.pattern
        return _in_sheet(part, subject, Evidence.FILE if by_file else Evidence.SETTING)

    def _refuse_several_people(self, found: Found) -> None:
        people = defaultdict(set)
        for _, part in found:
            people[part.origin].add(name_key(part.subject))
        several = [origin for origin, names in people.items() if len(names) > 1]
        if several and not self.column_is_named:
            setting = "dataset.subject_pattern" if self.pattern else "dataset.subject_from"
            raise DataError(
                f"{several[0]} names several subjects in a column, but {setting} gives it one. "
                "Leave that setting out, or set dataset.columns.subject=false."
            )

    def _by_path(
        self, entries: Sequence[Entry], skipped: Sequence[Entry], notes: Notes
    ) -> dict[Entry, tuple[str, Evidence]]:
        read = list(dict.fromkeys(entries))
        paths = _without_occasions(
            {entry: without_calendar(self._names(entry)) for entry in (*read, *skipped)}, read
        )
        depth = _depth_of_people([paths[entry] for entry in read], read, notes)
        names = {entry: "".join(path[depth : depth + 1]) for entry, path in paths.items()}
        cores = _shared_cores({names[entry] for entry in read}, notes)
        nameless = {"/".join(self._names(entry)) for entry in read if not names[entry]}
        if len(set(map(without_sensors, nameless)) - {""}) > 1:
            notes.say(
                "Files named only by a date or session count as one subject. If each is a "
                "person, set dataset.subject_from=file, or =1 for each top folder."
            )
        return {
            entry: (
                (core_of(name) if cores else "") or name or UNNAMED,
                Evidence.FILE if name == tidy(entry.parts[-1]) else Evidence.FOLDER,
            )
            for entry, name in names.items()
        }

    def _sheets_are_people(self, found: Found, by_path: dict[Entry, tuple[str, Evidence]]) -> bool:
        pairs = {(by_path[e][0], p.sheet) for e, p in found if p.sheet and not p.subject}
        owners, titles = {owner for owner, _ in pairs}, {title for _, title in pairs}
        if not pairs or _mostly(_is_occasion, titles):
            return False
        if _mostly(says_person, titles) and not _mostly(says_person, owners):
            return True
        if len({by_path[entry][0] for entry, part in found if not part.subject}) == 1:
            return not _mostly(says_person, (e.file.stem for e, p in found if p.sheet))
        if _mostly(may_be_person, owners) != _mostly(may_be_person, titles):
            return _mostly(may_be_person, titles)
        if len(titles) == len(pairs) and len(owners) > 1 and not _mostly(says_person, owners):
            return True
        raise DataError(
            f"Either the workbooks ({some_of(sorted(owners), 3)}) or their worksheets "
            f"({some_of(sorted(titles), 3)}) may be the people. Set dataset.subject_from=file "
            "for the first, or dataset.subject_from=sheet for the second."
        )


def _without_lone_sheets(found: Found) -> Found:
    """The name of a workbook's only sheet says nothing."""
    counts = Counter(entry for entry, _ in {(entry, part.sheet) for entry, part in found})
    return [(e, part if counts[e] > 1 else replace(part, sheet="")) for e, part in found]


def _mostly(test: Callable[[str], bool], names: Iterable[str]) -> bool:
    results = [test(name) for name in set(names)]
    return 2 * sum(results) > len(results)


def _without_occasions(paths: dict[Entry, list[str]], read: list[Entry]) -> dict[Entry, list[str]]:
    """A name counts as an occasion only among its like: beside Ana and Ben, Eda is a person."""
    siblings = defaultdict(set)
    for entry in read:
        for depth, name in enumerate(paths[entry]):
            siblings[*paths[entry][:depth]].add(name)
    of_occasions = {above for above, names in siblings.items() if _mostly(_is_occasion, names)}

    @cache
    def met_on_occasions(above: tuple[str, ...]) -> set[str]:
        occasions = filter(_is_occasion, siblings[above])
        return {core_of(name) for day in occasions for name in siblings.get((*above, day), ())}

    @cache
    def is_passed_over(above: tuple[str, ...], name: str) -> bool:
        if above not in of_occasions:
            return has_date(name) and _is_occasion(name)
        # `maths` is an occasion too, if it holds the same people as `rest` and `stress`.
        within = {core_of(below) for below in siblings.get((*above, name), ())} - {""}
        return _is_occasion(name) or not within.isdisjoint(met_on_occasions(above))

    return {
        entry: [name for i, name in enumerate(path) if not is_passed_over(tuple(path[:i]), name)]
        for entry, path in paths.items()
    }


def _is_occasion(name: str) -> bool:
    return not core_of(name)


def _depth_of_people(paths: list[list[str]], entries: list[Entry], notes: Notes) -> int:
    """0, unless the top folders only wrap or group folders and files that are named like people."""
    depth = 0
    while all(len(path) > depth + 1 for path in paths):
        pairs = {(path[depth], core_of(path[depth + 1])) for path in paths}
        tops, below = {top for top, _ in pairs}, {name for _, name in pairs}
        are_folders = all(len(path) > depth + 2 for path in paths) or all(
            path[depth + 1] != tidy(entry.parts[-1])
            for path, entry in zip(paths, entries, strict=True)
        )
        named = _mostly(says_person, below)
        coded = are_folders and _mostly(is_lettered_code, below)
        if _mostly(says_person, tops) or len(below) < 2:
            break
        # A code may as well number a trial or a site, so a name that says `subject` outranks it.
        keeps_codes = _mostly(may_be_person, tops) and not (named and len(pairs) > len(tops))
        if len(pairs) > len(below):
            level = [tidy(part) for part in entries[0].parts].index(paths[0][depth]) + 1
            doubt = (
                f"Either the folders ({some_of(sorted(tops), 3)}) or the names within them "
                f"({some_of(sorted(below), 3)}) may be the people. For the first, set "
                f"dataset.subject_from={level}; for the second, dataset.subject_from={level + 1}."
            )
            if keeps_codes:
                in_doubt = _likeness_to_people(below) > _likeness_to_people(tops)
            elif named or coded:
                raise DataError(doubt)
            else:
                in_doubt = len(below) >= len(tops)  # a study has more people than conditions
            if in_doubt:
                notes.caveat(f"The folders are taken for the subjects. {doubt}")
            break
        grouped = len(tops) > 1 and _mostly(says_group, tops)
        if keeps_codes or not (named or grouped or (coded and len(tops) == 1)):
            break
        if not (named or grouped):
            notes.caveat(
                f"The folders within '{min(tops)}' are taken for the subjects. If they are one "
                "person's sessions, the scores are too high: set dataset.subject_from=1."
            )
        depth += 1
    return depth


def _likeness_to_people(names: set[str]) -> int:
    """Higher for `p1` than for `S01`, and for that than for `T1` or `3`."""
    return 2 * _mostly(hints_at_person, names) or _mostly(is_lettered_code, names)


def _shared_cores(names: set[str], notes: Notes) -> bool:
    """Whether some names are one person's, and differ only in a sensor, date or session."""
    alike = defaultdict(list)
    for name in sorted(names):
        alike[core_of(name)].append(name)
    for core, same in alike.items():
        if core and len(same) > 1:
            notes.say(
                "Names that differ only in a sensor, date or session are one subject: "
                f"{some_of(same, 2)} are '{core}'. dataset.subject_from=file keeps files apart."
            )
            return True
    return False


def _refuse_split_folders(found: Found, by_path: dict[Entry, tuple[str, Evidence]]) -> None:
    """A column such as `id` may number a person's sessions, which would leak as several people."""
    in_file, in_folder = defaultdict(set), defaultdict(set)
    for entry, part in found:
        folder, evidence = by_path[entry]
        if part.subject and evidence is Evidence.FOLDER and says_person(folder):
            in_file[entry].add(name_key(part.subject))
            in_folder[folder].add(name_key(part.subject))
    for folder, names in in_folder.items():
        if len(names) > 1 and all(len(names) == 1 for names in in_file.values()):
            raise DataError(
                f"The folder '{folder}' is named like one person, but a column of its files names "
                "several. Set dataset.columns.subject=false if it is one person; if not, set "
                "dataset.columns.subject to that column."
            )


def _as_found(part: Readings, name: str, evidence: Evidence, sheets_are_people: bool) -> Readings:
    if part.subject:
        return replace(part, subject_by=Evidence.COLUMN)
    if part.sheet and sheets_are_people:
        return replace(
            part,
            subject=core_of(part.sheet) if says_person(part.sheet) else tidy(part.sheet),
            subject_by=Evidence.SHEET,
        )
    return _in_sheet(part, name, Evidence.NONE if name == UNNAMED else evidence)


def _in_sheet(part: Readings, subject: str, evidence: Evidence) -> Readings:
    """A worksheet that is no person is a recording."""
    recording = "_".join(filter(None, (tidy(part.sheet), part.recording)))
    return replace(part, subject=subject, subject_by=evidence, recording=recording)
