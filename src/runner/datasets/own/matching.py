"""Find which rows of a labels table speak of which readings."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from runner.core.errors import DataError
from runner.core.label_sets import is_listed_text, union_text
from runner.readers.formats import ENDINGS
from runner.readers.readings import Evidence, Notes, Readings
from runner.readers.tables.attributes import attributes_in
from runner.readers.tables.cells import name_key
from runner.readers.tables.label_table import LabelTable
from runner.utilities.text import some_of

UNNAMED = "unnamed"
"""The subject of data that names none."""

_ENDING = re.compile(f"({'|'.join(map(re.escape, ENDINGS))})+$")


class _Index:
    """Positions of readings by their subject and by their file or recording."""

    def __init__(self, readings: list[Readings]) -> None:
        self.readings = readings
        self.subjects: dict[str, list[int]] = defaultdict(list)
        self.unpadded: dict[str, list[int]] = defaultdict(list)
        self.files: dict[str, list[int]] = defaultdict(list)
        self.prefixes: dict[str, list[int]] = defaultdict(list)
        for i, part in enumerate(readings):
            subject, folders = name_key(part.subject), name_key(part.file).split("/")
            self.subjects[subject].append(i)
            self.unpadded[subject.lstrip("0")].append(i)
            tails = {"/".join(folders[depth:]) for depth in range(len(folders))}
            for name in tails | {name_key(part.recording)}:
                self.files[name].append(i)
            if subject == folders[-1]:
                for mark in re.finditer("[-_ ]", subject):
                    self.prefixes[subject[: mark.start()]].append(i)

    def of_subject(self, subject: str, listed: set[str]) -> tuple[list[int], bool]:
        """Also whether the name is a file's. `listed` holds the table's other subjects."""
        key = name_key(subject)

        def unclaimed(found: list[int]) -> list[int]:
            return [i for i in found if name_key(self.readings[i].subject) not in listed]

        found = self.subjects.get(key, []) + unclaimed(self.prefixes.get(key, []))
        if not found:  # spreadsheets turn 007 into 7
            found = unclaimed(self.unpadded.get(key.lstrip("0"), []))
            found = found if len({self.readings[i].subject for i in found}) == 1 else []
        return (found, False) if found else (self.of_file(subject, ""), True)

    def of_file(self, file: str, subject: str) -> list[int]:
        parts = _ENDING.sub("", name_key(file).replace("\\", "/")).split("/")
        tails = ("/".join(parts[depth:]) for depth in range(len(parts)))
        found = next((self.files[tail] for tail in tails if tail in self.files), [])
        if len(found) > 1 and subject:
            found = [i for i in found if name_key(self.readings[i].subject) == name_key(subject)]
        return found


def attach(readings: list[Readings], table: LabelTable, notes: Notes) -> list[Readings]:
    """The readings with their label or intervals, and any subject, source or partition given."""
    # A table's labels replace the diagnoses in all headers, which may use other names for them.
    if table.label_sets and any(is_listed_text(part.label) for part in readings):
        notes.say("The labels table overrules the diagnoses in the files' headers.")
        readings = [replace(p, label=None) if is_listed_text(p.label) else p for p in readings]
    readings = _named_after(table, readings)
    index, result = _Index(readings), list(readings)
    listed = {name_key(subject) for subject in table.rows["subject"].unique()}
    unmatched, n_unmatched, labelled = [], 0, set[int]()
    groups = table.rows.groupby(["subject", "file"], sort=False).indices
    for (subject, file), rows in groups.items():
        if file:
            found, by_file = index.of_file(file, subject), True
        elif subject:
            found, by_file = index.of_subject(subject, listed)
        else:
            found, by_file = _only_subject(readings, table), False
        if by_file and len(files := sorted({readings[i].origin for i in found})) > 1:
            raise DataError(
                f"{table.origin} lists '{file or subject}', which fits {some_of(files)}. "
                "Write its folder too, or add a subject column."
            )
        if not found:
            unmatched.append(file or subject)
            n_unmatched += len(rows)
        facts = _facts(table, rows, file or subject)
        for i in found:
            part = result[i]
            # A name in the signal's own table, or an equal spelling of it, stays.
            renamed = subject and (file or (not by_file and i in index.prefixes[name_key(subject)]))
            result[i] = replace(
                part,
                subject=subject if renamed else part.subject,
                subject_by=Evidence.LABELS if renamed else part.subject_by,
                attributes={**part.attributes, **attributes_in(table.attributes, rows)},
                recording=part.recording or (part.file if by_file else ""),
                label=_label_of(part, facts.get("label"), table.label_sets and i in labelled),
                intervals=part.intervals + facts.get("intervals", ()),
                source=facts["source"] or part.source,
                partition=facts["partition"] or part.partition,
            )
        labelled.update(found)
    if len(unmatched) == len(groups):
        known = list(dict.fromkeys(part.subject for part in readings))
        raise DataError(
            f"No row of {table.origin} fits the data: it lists {some_of(unmatched) or 'nothing'}, "
            f"but the subjects are {some_of(known)}. Make the names agree, or see "
            "dataset.label_columns and dataset.subject_pattern."
        )
    if unmatched:
        notes.count(f"Label rows for data that is not there ({some_of(unmatched)})", n_unmatched)
    return result


def _label_of(part: Readings, label: str | None, adds: bool) -> str | None:
    """In a table of label sets, rows about a subject and rows about their file both hold."""
    return union_text([label, part.label]) if adds and label and part.label else label or part.label


def _named_after(table: LabelTable, readings: list[Readings]) -> list[Readings]:
    """Data that names no subject takes the table's only one, or else its file's name."""
    if any(part.subject != UNNAMED for part in readings):
        return readings
    subjects = [subject for subject in table.rows["subject"].unique() if subject]
    if not subjects or table.rows["file"].any():
        return readings
    return [
        replace(part, subject=subjects[0] if len(subjects) == 1 else part.file or UNNAMED)
        for part in readings
    ]


def _only_subject(readings: list[Readings], table: LabelTable) -> list[int]:
    if len({part.subject for part in readings}) > 1:
        raise DataError(
            f"{table.origin} has no subject column, but the data has several subjects. "
            "Add one, or name it in dataset.label_columns.subject."
        )
    return list(range(len(readings)))


def _facts(table: LabelTable, rows: np.ndarray, name: str) -> dict:
    mine = table.rows.iloc[rows]
    facts = {role: next(filter(None, mine[role]), "") for role in ("source", "partition", "label")}
    if intervals := table.intervals(rows):
        return facts | {"label": "", "intervals": (intervals,)}
    if table.label_sets:
        _require_only_present_labels(table, rows, name)
        return facts | {"label": union_text(filter(None, mine["label"]))}
    if len({name_key(label) for label in mine["label"] if label}) > 1:
        raise DataError(
            f"{table.origin} gives '{name}' several labels: {some_of(sorted(set(mine['label'])))}. "
            "Add start and end columns, or a file column (see dataset.label_columns). If they all "
            "hold at once, add target=label_set."
        )
    return facts


def _require_only_present_labels(table: LabelTable, rows: np.ndarray, name: str) -> None:
    """Refuse a row for every label, beside a column that says whether the label applies."""
    for header, values in table.attributes.items() if len(rows) > 1 else ():
        texts = {name_key(str(value)) for value in values.iloc[rows].dropna()}
        if texts in ({"0", "1"}, {"true", "false"}, {"yes", "no"}):
            raise DataError(
                f"{table.origin} has several rows for '{name}', and its column '{header}' seems to "
                "say which of their labels are present. Every row would count as present, so keep "
                "only those rows and remove that column, or give each label a 0/1 column."
            )
