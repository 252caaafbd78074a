"""What the user is told of the subjects: the rule used, its risks, and who may be missing."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from runner.datasets.own.matching import UNNAMED
from runner.datasets.own.path_names import may_be_person, without_sensors
from runner.readers.readings import Evidence, Notes, Readings
from runner.readers.tables.cells import name_key
from runner.utilities.text import some_of

log = logging.getLogger(__name__)

MOST_NAMED = 100
"""A note on missing people names this many."""
_PERSON_AND_MORE = re.compile(
    r"((?:subject|participant|patient|person|user)[-_ ]?[a-z](?=[-_ ])|.*?\d)(?:[-_ ].|[a-z]+\d)",
    re.I,
)
_NAME_THEM = (
    "set dataset.subject_pattern, give each person a folder, or list file and subject in the "
    "labels table."
)


def name_the_lost(skipped: set[str], subjects: set[str], notes: Notes) -> None:
    """Files that gave no signal may be all that a person has. `12.txt` goes with `12_AV.wav`."""
    present = {
        name_key(name)
        for subject in subjects
        for name in (subject, without_sensors(subject), re.split("[-_ ]", subject)[0])
    }
    lost = [
        name
        for name in sorted(skipped - {UNNAMED})
        if present.isdisjoint(map(name_key, (name, without_sensors(name))))
    ]
    if subjects == {UNNAMED}:  # one person's folder, with whatever else the device writes
        lost = list(filter(may_be_person, lost))
    if lost:
        notes.warn(f"No signal is read from: {some_of(lost, MOST_NAMED)}. Is anyone missing?")


def report_subjects(readings: Sequence[Readings], notes: Notes) -> None:
    """Print the rule that was used, and flag what could make one person several."""
    evidence = {part.subject: part.subject_by for part in readings}
    counts = Counter(evidence.values())
    log.info("Who is who: %s.", ", ".join(f"{n:,} by {by.value}" for by, n in counts.items()))
    for by in (Evidence.FILE, Evidence.SHEET):
        if counts[by] > 1:
            fix = _NAME_THEM if by is Evidence.FILE else "add a subject column."
            notes.caveat(
                f"Subjects come only from {by.value}. If one person has several, the scores are "
                f"too high: {fix}"
            )
    if (
        list(evidence.values()) == [Evidence.FOLDER]
        and len({without_sensors(p.file) for p in readings}) > 1
    ):
        notes.say(
            "All files are in one folder, so they count as one subject. If each is a person, "
            "set dataset.subject_from=file."
        )
    _flag_alike([s for s, by in evidence.items() if by in (Evidence.FILE, Evidence.FOLDER)], notes)


def _flag_alike(subjects: list[str], notes: Notes) -> None:
    """Names such as 12_AV and 12_MV are probably one person, and would leak as two."""
    alike = defaultdict(list)
    for subject in sorted(subjects):
        if match := _PERSON_AND_MORE.match(subject):
            alike[match[1]].append(subject)
    if same := next((names for names in alike.values() if 1 < len(names) < len(subjects)), None):
        doubt = (
            f"Each file or folder counts as a subject, but {some_of(same, 2)} look like one "
            f"person. If so, {_NAME_THEM}"
        )
        notes.say(doubt)
        notes.caveat(doubt)
