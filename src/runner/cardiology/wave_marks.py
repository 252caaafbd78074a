"""`Recording.marks` of an ECG: a row per beat and lead, with times in seconds.

    beat      counts the marked beats from 0
    lead      a channel's name, or `REFERENCE` for the marks that predictions are scored against
    span      shared by beats marked one after another; between spans nothing is known
    qrs_peak  any moment inside the QRS complex
    p_onset, p_offset, qrs_onset, qrs_offset, t_offset    NaN where not marked

Only the reference rows are required. Inside a span, a beat without P marks has no P wave. A span
may begin at a QRS complex, so of its first beat that cannot be told.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from runner.core.errors import DataError
from runner.core.recording import Recording

MARKERS = ("p_onset", "p_offset", "qrs_onset", "qrs_offset", "t_offset")
INTERVALS = {
    "pr": ("p_onset", "qrs_onset"),
    "qrs": ("qrs_onset", "qrs_offset"),
    "qt": ("qrs_onset", "t_offset"),
}
REFERENCE = ""
COLUMNS = ("beat", "lead", "span", "qrs_peak", *MARKERS)
STANDARD_LEADS = ("i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6")

_DECORATION = re.compile(r"\b(ecg|ekg|lead|mdc)|[\[(][mµμu]?v[\])]|\b[mµμu]v$|\W")
_LIMB_ALIASES = {
    alias: lead
    for number, lead in enumerate(STANDARD_LEADS[:3], start=1)
    for alias in (f"ml{lead}", f"d{lead}", f"d{number}")
}
# The patterns below are for a name's words, in lower case and joined by single spaces.
_LEAD = re.compile(
    r".*(e[ck]g|electrocardio|elektrokardio).*|(lead|ableitung) ?\w{1,3}"
    r"|(mod |m)?v\d\d?r?|mcl ?\d?|(ml|c[mcsb]) ?\d|(ii|iii|av[rlf])\d"
    r"|record .* signal \d"  # what WFDB calls a lead that has no name
)
_LEAD_UNLESS_EEG = re.compile(r"[di]\d|v[xyz]?|e ?s|a ?[si]|(ra|la|ll) (ra|la|ll)")
"""Names of leads that EEG caps use too."""
_FROM_AN_ECG = re.compile(
    r"\b(hr|hrv|rate|heartrate|bpm|rr|rri|ibi|edr|resp|quality|sqi|status|peaks?|onsets|offsets"
    r"|phase|markers?|events?|impedance|off|time|timestamp)\b"
)
_EEG = re.compile(r"\b(eeg\w*|(fp|af|fc|ft|cp|tp|po|[fcpot])(z|\d\d?))\b|\b(eog|emg)|^[lr]oc\b")
"""With the electrodes of the 10-20 system, and the eye and muscle leads recorded beside them."""
_OTHER_SENSOR = re.compile(
    r"\b(pleth|ppg|bvp|pulse|spo2|sao2|resp|breath|airflow|flow|thor|abd|nasal|snor|chin|therm|temp"
    r"|acc|gyr|magnet|press|pcg|sound|audio|trigger)"
    r"|\b(abp|art|bp|nibp|nbp|cvp|pap|icp|co2|etco2|eda|gsr|scg|bcg|icg|egg|ehg|mag|mic|leg|ir|red"
    r"|green|position|light|steps|[ag][xyz]|[lrhv]eog)\d*\b"
)
_AXES = {"x", "y", "z"}


def lead_key(channel: str) -> str:
    """One name per lead, however it is spelled: `II`, `Lead II (mV)`, `MLII` and `D2` are `ii`."""
    plain = channel.strip().lower()
    bare = _DECORATION.sub("", plain.replace("_", " "))
    bare = _LIMB_ALIASES.get(bare, bare)
    return bare if bare in STANDARD_LEADS else plain


def named_leads(channels: Sequence[str]) -> list[int]:
    """The positions of the channels whose names say that they are ECG leads."""
    names = [_words(channel) for channel in channels]
    beside_eeg = any(_EEG.search(name) for name in names)

    def is_lead(channel: str, name: str) -> bool:
        if _LEAD_UNLESS_EEG.fullmatch(name):
            return not beside_eeg
        if lead_key(channel) in STANDARD_LEADS:
            return True
        return bool(_LEAD.fullmatch(name)) and not _FROM_AN_ECG.search(name)

    return [i for i, pair in enumerate(zip(channels, names, strict=True)) if is_lead(*pair)]


def other_sensors(channels: Sequence[str]) -> list[int]:
    """The positions of the channels whose names say that they are something else."""
    names, leads = [_words(channel) for channel in channels], set(named_leads(channels))
    axes = _AXES if _AXES.issubset(names) else ()
    return [
        i
        for i, name in enumerate(names)
        if i not in leads
        and (name in axes or any(p.search(name) for p in (_EEG, _OTHER_SENSOR, _FROM_AN_ECG)))
    ]


def names_eeg(channels: Sequence[str]) -> bool:
    """Whether any channel is named as a voltage from the brain, the eyes or a muscle."""
    return any(_EEG.search(_words(channels[i])) for i in other_sensors(channels))


def _words(channel: str) -> str:
    without_unit = re.sub(r"[(\[][^()\[\]]*[)\]]$", "", channel.strip()) or channel
    return " ".join(re.findall(r"[^\W_]+", without_unit.casefold()))


def reference_marks(recording: Recording) -> pd.DataFrame:
    """The reference rows in time order; none if the recording is unmarked."""
    marks = recording.marks
    if marks is None:
        return pd.DataFrame(dict.fromkeys(COLUMNS, np.empty(0)))
    if missing := [name for name in COLUMNS if name not in marks]:
        raise DataError(
            f"The marks of '{recording.name}' are not ECG wave marks: they lack the columns "
            f"{', '.join(missing)}. Use an ECG dataset, such as dataset=ludb."
        )
    return marks[marks["lead"] == REFERENCE].sort_values("qrs_peak").reset_index(drop=True)


def annotated_spans(reference: pd.DataFrame) -> np.ndarray:
    """The first and last marked moment of each span, as (spans, 2)."""
    times = reference[["qrs_peak", *MARKERS]].groupby(reference["span"])
    return np.column_stack([times.min().min(axis=1), times.max().max(axis=1)])
