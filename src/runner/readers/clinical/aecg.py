"""The rhythm series of an HL7 annotated ECG (aECG), with their wave marks."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from runner.cardiology.wave_marks import REFERENCE
from runner.core.errors import DataError
from runner.readers.clinical.channels import lead_label, millivolts_in
from runner.readers.clinical.compact_time import parse_moment
from runner.readers.clinical.marked_waves import marks_of_boundaries
from runner.readers.clinical.stretches import Stretch, read_stretches
from runner.readers.clinical.xml_tree import has_root, number, read_tree
from runner.readers.file_format import FileFormat
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables.headers import channel_name
from runner.readers.tables.sheet import NoSignalError

_LEAD = "MDC_ECG_LEAD_"
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
_BOUNDARIES = {
    "MDC_ECG_WAVC_PWAVE": {"low": "p_onset", "high": "p_offset"},
    "MDC_ECG_WAVC_QRSWAVE": {"low": "qrs_onset", "high": "qrs_offset"},
    "MDC_ECG_WAVC_TWAVE": {"high": "t_offset"},
    "MDC_ECG_WAVC_QRSTWAVE": {"low": "qrs_onset", "high": "t_offset"},
}
_SUBJECT_CODE = re.compile(
    r"(?i)([a-z]{0,4}|subject|patient|participant|volunteer|person)[-_. ]?\d[-_./\d]*"
)
"""A trial's number for a person. Other text in that field could be a name."""


@dataclass(frozen=True)
class _SeriesClock:
    file: InputFile
    start: datetime | None

    def seconds(self, time: Element) -> float:
        """From the start of the series, for an absolute or a relative time; NaN if unknown."""
        if (unit := time.get("unit")) in _SECONDS:
            return number(self.file, time.get("value"), "a time") * _SECONDS[unit]
        moment = parse_moment(time.get("value"))
        if moment is None or self.start is None:
            return np.nan
        if not (moment.tzinfo and self.start.tzinfo):
            moment = moment.replace(tzinfo=self.start.tzinfo)
        return (moment - self.start).total_seconds()


def read_file(file: InputFile, options: ReadOptions, notes: Notes) -> list[Readings]:
    root = read_tree(file)
    rhythms = list(filter(_is_rhythm, root.iter("series")))
    if not rhythms:
        raise NoSignalError(f"{file} has no rhythm series. Export it with its rhythm waveforms.")
    code = _attribute(root, ".//trialSubject/id", "extension")
    subject = code if _SUBJECT_CODE.fullmatch(code) else ""
    what = "Files whose trial subject is not used, since it could be a name and not a code"
    notes.count(what, bool(code and not subject))
    return [
        replace(part, subject=subject)
        for series in rhythms
        for part in _read_series(file, series, options, notes)
    ]


def _is_rhythm(series: Element) -> bool:
    sequences = series.iterfind("component/sequenceSet/component/sequence")
    has_leads = any(_code(sequence).startswith(_LEAD) for sequence in sequences)
    return has_leads and _code(series) != "REPRESENTATIVE_BEAT"


def _read_series(
    file: InputFile, series: Element, options: ReadOptions, notes: Notes
) -> list[Readings]:
    sets = series.findall("component/sequenceSet")
    stamps = [series.find("effectiveTime/low"), *(group.find(".//head") for group in sets)]
    moments = (parse_moment(stamp.get("value")) for stamp in stamps if stamp is not None)
    clock = _SeriesClock(file, next(filter(None, moments), None))
    stretches = [stretch for group in sets for stretch in _stretches(group, clock)]
    if len(sets) == 1 and np.isnan(stretches[0].start_s):  # the date was blanked
        stretches = [replace(stretch, start_s=0.0) for stretch in stretches]
    found = read_stretches(file, stretches, clock.start, options, notes)
    first_s = min(stretch.start_s for stretch in stretches)
    marks = _marks(series, clock, first_s, len(found[0].values) / (found[0].rate or 1), notes)
    return [replace(part, marks=marks) for part in found]


def _stretches(group: Element, clock: _SeriesClock) -> list[Stretch]:
    file, sequences = clock.file, group.findall("component/sequence")
    head, step = (group.find(f"component/sequence/value/{tag}") for tag in ("head", "increment"))
    if step is None or step.get("unit", "s") not in _SECONDS:
        raise DataError(f"{file} gives no time step in s or ms for its leads. Export it again.")
    step_s = number(file, step.get("value"), "the time step") * _SECONDS[step.get("unit", "s")]
    rate = float(f"{1 / step_s:.12g}") if step_s else 0.0
    start_s = np.nan if head is None else clock.seconds(head)
    return [
        Stretch(_lead(sequence), "mV", rate, _millivolts(file, sequence), start_s)
        for sequence in sequences
        if _code(sequence).startswith(_LEAD)
    ]


def _millivolts(file: InputFile, sequence: Element) -> np.ndarray:
    def quantity(tag: str, default: str = "") -> float:
        value = number(file, _attribute(sequence, f"value/{tag}", "value") or default, f"a {tag}")
        scale = millivolts_in(_attribute(sequence, f"value/{tag}", "unit"))
        if scale is None and value:
            raise DataError(f"{file} gives a lead's {tag} in no unit of volts. Export it again.")
        return value * (scale or 0)

    try:
        digits = np.fromiter(map(float, _words(sequence.findtext("value/digits", ""))), float)
    except ValueError:
        raise DataError(
            f"{file}: the digits of lead {_lead(sequence)} are not all numbers. Export it again."
        ) from None
    return digits * quantity("scale") + quantity("origin", "0")


def _marks(
    series: Element, clock: _SeriesClock, first_s: float, duration_s: float, notes: Notes
) -> pd.DataFrame | None:
    """Those of the annotation set that has the most: two readers' marks are never mixed."""
    sets = []
    for annotations in series.findall("subjectOf/annotationSet"):
        by_lead: dict[str, list[tuple[float, str]]] = defaultdict(list)
        for lead, marker, time in _boundaries(annotations):
            if 0 <= (seconds := clock.seconds(time) - first_s) <= duration_s:
                by_lead[lead].append((seconds, marker))
            else:
                notes.count("Wave marks with no time inside their signal")
        if (marks := marks_of_boundaries(by_lead)) is not None:
            sets.append((sum(map(len, by_lead.values())), marks))
    if not sets:
        return None
    notes.count("Further sets of wave marks in aECG files, not used", len(sets) - 1)
    marks = max(sets, key=lambda found: found[0])[1]
    notes.count("Wave marks that are not in the reference", marks.attrs["left_out"])
    return marks


def _boundaries(annotations: Element) -> list[tuple[str, str, Element]]:
    """The lead, marker and time of each."""
    found = []
    for annotation in annotations.iter("annotation"):
        ends = _BOUNDARIES.get(_attribute(annotation, "value", "code"), {})
        limits = annotation.findall("support/supportingROI/component/boundary")
        leads = [channel_name(_lead(e)) for e in limits if _code(e).startswith(_LEAD)]
        for limit in (limit for limit in limits if _code(limit).startswith("TIME_")):
            for end, marker in ends.items():
                if (time := limit.find(f"value/{end}[@value]")) is not None:
                    found += [(lead, marker, time) for lead in leads or [REFERENCE]]
    return found


def _words(text: str) -> Iterator[str]:
    """One at a time: a list of them all would take twenty times the memory of the text."""
    return (word[0] for word in re.finditer(r"\S+", text))


def _lead(element: Element) -> str:
    return lead_label(_code(element).removeprefix(_LEAD))


def _code(element: Element) -> str:
    return _attribute(element, "code", "code").upper()


def _attribute(element: Element, path: str, name: str) -> str:
    found = element.find(path)
    return "" if found is None else found.get(name, "").strip()


FORMAT = FileFormat(
    name="HL7 aECG", endings=(".xml",), read=read_file, recognizes=has_root("AnnotatedECG")
)
