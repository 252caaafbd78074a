"""What the name of a file, folder or worksheet stands for: a person, an occasion or a sensor."""

import re

from runner.readers import sensors
from runner.readers.readings import Readings

_WORD = re.compile(r"[^\W_]+")
_YEAR, _MONTH, _DAY = r"(?:19|20)\d\d", r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
_NAMED_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_CALENDAR = re.compile(rf"20[1-3]\d/{_MONTH}/{_DAY}")
_DATE = re.compile(
    rf"(?<![^\W_])(?:{_YEAR}([-_.]?){_MONTH}\1{_DAY}|{_YEAR}-{_MONTH}"
    rf"|(?:\d\d?[-_ ]?{_NAMED_MONTH}|{_NAMED_MONTH}[-_ ]?\d\d?,?)[-_ ]?{_YEAR}"
    rf"|{_YEAR}[-_ ]{_NAMED_MONTH}[-_ ]\d\d?|\d\d?([-_.])\d\d?\2{_YEAR})"
    r"(?:[T_ -]?[0-2]\d[-_.:h]?[0-5]\d(?:[-_.:m]?[0-5]\d)?Z?)?(?![^\W_])"
)
_OCCASION = re.compile(
    r"(?<![^\W_])(?:(?:day|night|week|month|session|sess?|visit|trial|round|block|phase|part|task"
    r"|exp|tag|jour|dia|dag)[-_ ]?\d+|(?:mon|tues|wednes|thurs|fri|satur|sun)day"
    r"|baseline|follow[-_ ]?up|pre|post|before|after|morning|evening|day|night|recovery"
    r"|rest(?:ing)?|relax|stress|sleep|exercise|(?:an)?aerobic|walk(?:ing)?|run(?:ning)?"
    r"|sit(?:ting)?|stand(?:ing)?|lying|cycling|jogging)(?![^\W_])",
    re.IGNORECASE,
)
_TWO_WORD_SENSOR = re.compile(
    r"(heart|pulse|linear|skin|magnetic)[-_ ](?=rate|acc|temp|field)", re.I
)
_PERSON = re.compile(
    r"(sub|subj|subject|participant|patient|person|user|volunteer|athlete|proband|vp|pt)[-_ ]?\d+"
    r"|p[-_]?\d{2,}",
    re.IGNORECASE,
)
_GROUP = re.compile(
    r"(?:control|patient|case|condition|healthy|treatment|intervention|placebo|experimental"
    r"|(?:fe)?male|(?:wo)?men|adult|child(?:ren)?|young|old|elderly)s?(?:[-_ ]?group)?"
    r"|(?:group|cohort|site|cent(?:er|re))(?:[-_ ]?\d+|[-_ ]?[a-z])",
    re.IGNORECASE,
)
_APPLE_ECG = re.compile(r"ecg_\d{4}-\d\d-\d\d_\d")
"""A further ECG of one day. The number is no person's."""
_PERSON_AND_RUN = re.compile(
    r"^((?:s|p|sub|subj|subject|participant|patient|user|id)[-_]?\d+)[-_]?(?:r|run|t|trial)[-_]?\d+(?![^\W_])",
    re.IGNORECASE,
)
"""As `S01R02`. Other pairs of codes, such as `G1S02`, may end in the person."""
_CODE = re.compile(r"[a-z]{0,3}[-_]?\d+([-_]?[a-z]\d*)?", re.IGNORECASE)


def has_date(name: str) -> bool:
    return bool(_DATE.search(name))


def without_calendar(names: list[str]) -> list[str]:
    """A path without folders such as `2024/05/01`."""
    for i in range(len(names) - 3):
        if _CALENDAR.fullmatch("/".join(names[i : i + 3])):
            return names[:i] + names[i + 3 :]
    return names


def without_sensors(name: str) -> str:
    """`p01_day1` for `p01_wrist_ACC_day1`."""

    def kept(word: re.Match[str]) -> str:
        return (
            "" if sensors.names_sensors(word[0]) or word[0].lower() in sensors.PLACES else word[0]
        )

    return _closed_up(name, _WORD.sub(kept, _TWO_WORD_SENSOR.sub(r"\1", name)))


def core_of(name: str) -> str:
    """What is left to name a person: `p01` for `p01_wrist_ACC_day1`, and nothing for a date."""
    if _APPLE_ECG.fullmatch(name):
        return ""
    name = _PERSON_AND_RUN.sub(r"\1", name)
    return without_sensors(_closed_up(name, _OCCASION.sub("", _DATE.sub("", name))))


def _closed_up(name: str, left: str) -> str:
    return name if left == name else re.sub(r"([-_ .])[-_ .]+", r"\1", left).strip("-_ .")


def says_person(name: str) -> bool:
    """As `subject3` and `p07` do."""
    return bool(_PERSON.fullmatch(core_of(name)))


def hints_at_person(name: str) -> bool:
    """Also `p1`, which could as well be a phase."""
    return says_person(name) or bool(re.fullmatch(r"[pP][-_]?\d", core_of(name)))


def says_group(name: str) -> bool:
    """As `controls` and `site_2` do."""
    return bool(_GROUP.fullmatch(name))


def may_be_person(name: str) -> bool:
    """Also a code such as `S3` or `104`, which could as well number a session."""
    return says_person(name) or bool(_CODE.fullmatch(core_of(name)))


def is_lettered_code(name: str) -> bool:
    """As `S03`, which is more often a person's than `S3` or `003` is."""
    return may_be_person(name) and bool(re.match(r"[^\W\d_]+[-_]?\d\d", name))


def place_of(part: Readings) -> str:
    """Where on the body a file's name says that its sensor was: `left_wrist`."""
    words = _WORD.findall(" ".join([*part.file.split("/")[-2:], part.sheet]).lower())
    return "_".join(word for word in words if word in sensors.PLACES)


def session_of(part: Readings) -> tuple[str, ...]:
    """The same for the files of one person that differ only in their sensor."""
    file = re.sub(r"_recording-\w+(?=_physio$)", "", part.file)  # how BIDS names a sensor
    names = (*file.split("/"), part.sheet, *part.recording.split("/"))
    return (part.subject, part.day, *filter(None, map(without_sensors, names)))
