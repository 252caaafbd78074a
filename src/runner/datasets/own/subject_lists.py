"""Tell a folder's table of subjects from its signals, by the names that its rows hold."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from runner.core.errors import DataError
from runner.datasets.own.layout import Entry
from runner.readers.encodings import preview
from runner.readers.file_format import TEXT_ENDINGS
from runner.readers.readings import Notes
from runner.readers.tables import headers

_MOST_ALIKE = 2
"""A name that more files share, but for its numbers, is that of the subjects' own files."""
_NAMING_COLUMNS = {*headers.USUAL_NAMES["subject"], *headers.USUAL_NAMES["file"]}


def without_subject_lists(entries: Sequence[Entry], notes: Notes) -> list[Entry]:
    """Without the text tables in which each row names another of the files or folders."""
    shapes = Counter(map(_shape, entries))
    names = {part.casefold() for entry in entries for part in entry.parts}
    lists = [
        entry
        for entry in entries
        if entry.file.suffix in TEXT_ENDINGS
        and shapes[_shape(entry)] <= _MOST_ALIKE
        and _lists(entry, names - {part.casefold() for part in entry.parts})
    ]
    for entry in lists:
        notes.say(
            f"{entry.name}{entry.file.suffix} has a row for each subject or file, so it is no "
            "signal. To take labels and attributes from it, name it in dataset.labels, and its "
            "columns in dataset.label_columns.subject and dataset.label_columns.label."
        )
    return [entry for entry in entries if entry not in lists]


def _shape(entry: Entry) -> str:
    return re.sub(r"\d+", "0", entry.parts[-1])


def _lists(entry: Entry, names: set[str]) -> bool:
    lines: list[str] = []
    with suppress(DataError):  # reading the file will report it
        lines = preview(entry.file.head()).casefold().splitlines()
    rows = [[cell.strip(' "') for cell in re.split("[,;\t|]", line)] for line in lines if line]
    for header, *cells in zip(*rows, strict=False):
        cells = [re.sub(r"\.[a-z]\w+$", "", cell) for cell in cells]
        found = set(cells) & names
        # A counter's numbers would match files that are named 1, 2, 3.
        is_named = headers.key(header) in _NAMING_COLUMNS or not any(map(str.isdecimal, found))
        is_covering = 2 * len(found) >= min(len(cells), len(names))
        if len(found) > 1 and is_named and is_covering and len(set(cells)) == len(cells):
            return True
    return False
