"""Which channels are ECG leads, as far as their names tell."""

import re
from collections.abc import Sequence

from runner.core.sensors import ELECTRODE, SENSOR_NAMED, SENSORS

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
    r"|v[1-9]r? v[1-9]r?"  # bipolar chest leads, as in V2-V3
    r"|record .* signal \d"  # what WFDB calls a lead that has no name
)
_LEAD_UNLESS_EEG = re.compile(r"[di]\d|v[xyz]?|e ?s|a ?[si]|(ra|la|ll) (ra|la|ll)")
"""Names of leads that EEG caps use too."""
_FROM_AN_ECG = re.compile(
    r"\b(hr|hrv|rate|heartrate|bpm|rr|rri|ibi|edr|resp|quality|sqi|status|peaks?|onsets|offsets"
    r"|phase|markers?|events?|impedance|off|time|timestamp)\b"
)
_EEG = re.compile(
    rf"\b({ELECTRODE}\b|{'|'.join(SENSOR_NAMED[name].usual for name in ('eeg', 'eog', 'emg'))})"
    r"|^[lr]oc\b"
)
"""With the eye and muscle leads that are recorded beside an EEG."""
_OTHER_SENSOR = re.compile(rf"\b({'|'.join(sensor.hints for sensor in SENSORS if sensor.hints)})")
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


def is_surely_a_lead(channel: str) -> bool:
    """Whatever channels stand beside it. A name such as `d1` or `vx` may be any column's."""
    is_telling = len(channel) > 2 or channel.lower() in STANDARD_LEADS
    return is_telling and bool(named_leads([channel]))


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
