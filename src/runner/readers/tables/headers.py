"""The usual names of columns, and the one name each channel gets however it was spelled."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from runner.core.leads import STANDARD_LEADS, is_surely_a_lead, lead_key
from runner.core.sensors import SENSOR_NAMED, SENSORS


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def _any_of(names: Iterable[str]) -> str:
    """A pattern of these names from the table of sensors, with or without their underscores."""
    return "|".join(" ".join(names).split()).replace("_", "_?")


_NUMBERED_PEOPLE = tuple(
    person + number
    for person in _words("subject subj participant patient person user volunteer athlete proband")
    for number in _words("id code number num no nr")
)
# In order of preference, as `key` spells them. A bare `id` may number sessions, so it comes last.
USUAL_NAMES = {
    "subject": (
        *_words(
            "subject subjectid subj subjid participant participantid patient patientid person "
            "personid user userid pid sid uuid athlete volunteer proband sujet sujeto teilnehmer"
        ),
        *_NUMBERED_PEOPLE,
        "id",
    ),
    "time": _words(
        "timestamp timestamps datetime time timeutc timestamputc datetimeutc utc localtime "
        "unixtime unixtimestamp unix epoch epochtime ts t elapsed elapsedtime seconds secs sec "
        "second milliseconds millis ms minutes zeitstempel zeit uhrzeit temps heure tiempo hora "
        "tijd tijdstip tid czas ora date datum fecha"
    ),
    "date": _words("date datum fecha day"),
    "label": _words(
        "label labels class classlabel activity activitylabel activityname activityid target "
        "state condition routine stage phase category diagnosis annotation aktivitat activite "
        "actividad gesture sleepstage"
    ),
    "recording": _words("recording recordingid record recordid session sessionid trial"),
    "day": ("day",),
    "source": ("source",),
    "partition": ("partition", "split"),
    "file": _words("file filename filepath path recording recordingid record recordname wav name"),
    "start": _words("start starttime startdate startdatetime starttimestamp begin onset from"),
    "end": _words("end endtime enddate enddatetime endtimestamp stop stoptime offset to until"),
    "duration": ("duration",),
}
NOT_SIGNALS = _words(
    "index row rownumber n no nr sample samples samplenumber samplerate indexlevel0 unnamed0 age "
    "sex gender height weight bmi fold labelsource"
)
_HEART_RATE = _words(SENSOR_NAMED["hr"].aliases)
_SENSOR = re.compile(
    rf"({_any_of(sensor.usual for sensor in SENSORS)})([xyz]|\d+)?(_.+)?"
    r"|[ag]?[xyz]|[xyz]_(acc|accel|axis)|exg(_channel)?_?\d*"
)
_FAST = re.compile(rf"({_any_of(sensor.numbered for sensor in SENSORS)})_?[xyz\d]?|[ag]?[xyz]")
_MEASURED_HEART_RATE = re.compile(
    rf"({_any_of([SENSOR_NAMED['hr'].usual])})(_?\d+|_(watch|wrist|chest|strap|ecg))?"
)
_ABOUT_A_SIGNAL = re.compile(
    r"_(confidence|quality|status|zone|source|unit|flag|valid|label|id|date|time|timestamp|file)$"
)
_ECG = re.compile(rf"({_any_of([SENSOR_NAMED['ecg'].usual])})(_?\d+|_lead.*)?|lead_?\d+|v\d")
_TIME_UNITS = {
    "s": _words("s sec secs second seconds"),
    "ms": _words("ms msec millis millisecond milliseconds"),
    "us": _words("us \u03bcs micros microseconds"),
    "ns": _words("ns nanos nanoseconds"),
    "min": _words("min mins minute minutes"),
    "h": _words("h hour hours"),
    "d": _words("days"),
}
_SIGNAL_UNITS = frozenset(_words("bpm mv uv \u03bcv hz"))
UNITS = _SIGNAL_UNITS.union(*_TIME_UNITS.values())
_STATED_RATE = re.compile(
    r"\W*(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|fs)(?:[ _(\[]+hz[)\]]?)?[\s,:=]+"
    r"(\d+(?:\.\d+|,\d+(?=[\s,]*k?h))?)[\s,]*(?:(k)?hz|hertz)?",
    re.IGNORECASE,
)
_REMEMBERED = 1024
"""A stream asks about the same headers for every piece of its table."""
_BRACKETS = re.compile(r"[(\[].*?[)\]]")


def tokens(header: str) -> list[str]:
    """The words of a header, in lower case and without accents."""
    plain = unicodedata.normalize("NFKD", header)
    plain = "".join(c for c in plain if not "\u0300" <= c <= "\u036f")
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFC", plain).casefold())


def _name_tokens(header: str, units: frozenset[str] = UNITS) -> list[str]:
    """`tokens` without the unit."""
    words = tokens(_BRACKETS.sub(" ", header)) or tokens(header)
    return words[:-1] if len(words) > 1 and words[-1] in units else words


@lru_cache(maxsize=_REMEMBERED)
def key(header: str) -> str:
    """What is left of a header without case, punctuation or unit: `Time (ms)` gives `time`."""
    return "".join(_name_tokens(header))


@lru_cache(maxsize=_REMEMBERED)
def time_unit(header: str) -> str | None:
    words = tokens(header)
    if ":" in header:  # a pattern such as (h:min:s)
        return None
    return next((unit for unit, names in _TIME_UNITS.items() if words and words[-1] in names), None)


def counts_samples(header: str) -> bool:
    """As `start_sample` and `StartIndex` do."""
    return bool(re.search(r"(samples?|index|idx|frames?|rows?)$", "".join(tokens(header))))


def says_utc(header: str) -> bool:
    """As `timestamp_utc` does, but not `Time (GMT+1)`."""
    return bool(re.search(r"(utc|gmt)(?![a-z]|\s*[-+]\s*0*[1-9])", header.casefold()))


def millivolts_per_unit(unit: str) -> float:
    """For a unit, or a header that ends in one; 1 if it names none."""
    words = tokens(unit)
    return {"uv": 1e-3, "\u03bcv": 1e-3, "v": 1e3}.get(words[-1] if words else "", 1.0)


@lru_cache(maxsize=_REMEMBERED)
def channel_name(header: str) -> str:
    words = _name_tokens(header, _SIGNAL_UNITS)  # in `hr_min`, min is no unit
    if "".join(words) in _HEART_RATE or "".join(tokens(header)) in _HEART_RATE:
        return "hr"
    name = "_".join(words) or header.strip()
    is_lead = lead_key(name) in STANDARD_LEADS and not re.fullmatch(r"d\d", name)
    return lead_key(name) if is_lead else name


@lru_cache(maxsize=_REMEMBERED)
def is_ecg(channel: str) -> bool:
    if channel in STANDARD_LEADS or _ECG.fullmatch(channel):
        return True
    return len(channel) > 2 and is_surely_a_lead(channel)


def is_heart_rate(channel: str) -> bool:
    """Also `hr_watch`, but not `hr_change` or `hr_std`, which may rightly be zero."""
    return bool(_MEASURED_HEART_RATE.fullmatch(channel))


def is_fast(channel: str) -> bool:
    """Of a sensor that is read many times a second."""
    return bool(_FAST.fullmatch(channel))


@lru_cache(maxsize=_REMEMBERED)
def is_signal(header: str) -> bool:
    channel = channel_name(header)
    return is_ecg(channel) or bool(
        _SENSOR.fullmatch(channel) and not _ABOUT_A_SIGNAL.search(channel)
    )


def count_known(cells: Iterable[str], named: Iterable[str]) -> int:
    """How many different cells of a row look like column names."""
    known = {name for names in USUAL_NAMES.values() for name in names}
    known.update(("rr", "ibi"))
    known.update(key(name) for name in named if not name.isdigit())
    short = (cell for cell in cells if 0 < len(cell) < 100)
    return len({key(cell) for cell in short if key(cell) in known or is_signal(cell)})


def stated_rate(title_rows: Sequence[Sequence[str]]) -> float | None:
    """The sampling rate in Hz, if a line above the table gives it."""
    lines = (",".join(row).rstrip(",")[:200] for row in title_rows)
    found = {
        float(match[1].replace(",", ".")) * (1000 if match[2] else 1)
        for line in lines
        if (match := _STATED_RATE.fullmatch(line))
    }
    return (found.pop() or None) if len(found) == 1 else None


def natural_order(text: str) -> tuple[list[tuple[int, str]], str]:
    """A sort key that puts S2 before S10."""
    parts = re.split(r"([0-9]{1,18})", text.casefold())
    return [(int(part), "") if i % 2 else (0, part) for i, part in enumerate(parts)], text


def channel_order(channel: str) -> tuple[int, object]:
    leads = (*STANDARD_LEADS, channel)
    return leads.index(channel), natural_order(channel)
