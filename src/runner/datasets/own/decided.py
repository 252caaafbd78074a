"""Gather what was decided about each file into settings that hold for all of them."""

from collections.abc import Sequence
from typing import Any

from runner.core.decisions import Decisions
from runner.core.recording import Recording
from runner.readers.readings import Evidence, Notes, Readings
from runner.readers.tables.cells import tidy

_OF_TABLES = ("columns.", "separator", "header_row", "decimal", "day_first", "time_unit")
_NO_RULE_NEEDED = {Evidence.COLUMN, Evidence.LABELS, Evidence.SETTING, Evidence.NONE}


def decisions_of(
    readings: Sequence[Readings], recordings: Sequence[Recording], notes: Notes
) -> Decisions:
    for part in readings:
        notes.decide(part.decided)
    notes.decide(_rate(readings, recordings) | _subject_rule(readings, notes))
    found = dict(notes.decided)
    is_overruled = any(part.subject_by is not Evidence.COLUMN for part in readings)
    if is_overruled and any(found.get("columns.subject", ())):  # naming it would put it first
        del found["columns.subject"]
    if not all(part.layout and part.layout.headers for part in readings):
        # A device's format says itself what its columns are, and settings would overrule it.
        found = {key: values for key, values in found.items() if not key.startswith(_OF_TABLES)}
    agreed = {key: v[0] for key, v in sorted(found.items()) if len(v) == 1 and v[0] is not None}
    return Decisions(agreed, tuple(sorted(set(found) - set(agreed))))


def _rate(readings: Sequence[Readings], recordings: Sequence[Recording]) -> dict[str, Any]:
    if all(part.is_waveform and part.rate for part in readings):  # each keeps its own
        return {}
    rates = {float(recording.rate) for recording in recordings}
    return {"rate": rates.pop() if len(rates) == 1 else None}


def _subject_rule(readings: Sequence[Readings], notes: Notes) -> dict[str, Any]:
    """The level of the paths that names the subjects. A doubtful one is not made a setting."""
    evidence = {part.subject_by for part in readings}
    if evidence <= _NO_RULE_NEEDED:
        return {}
    if evidence == {Evidence.SHEET} and all(p.subject == tidy(p.sheet) for p in readings):
        return {"subject_from": "sheet"}
    paths = [(part.subject, list(map(tidy, part.file.split("/")))) for part in readings]
    if evidence == {Evidence.FILE} and all(subject == path[-1] for subject, path in paths):
        return {"subject_from": "file"}
    if evidence == {Evidence.FOLDER} and not notes.caveats():
        for level in range(1, min(len(path) for _, path in paths)):
            if all(subject == path[level - 1] for subject, path in paths):
                return {"subject_from": level}
    return {"subject_from": None}
