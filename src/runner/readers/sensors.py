"""Sensors by name: in a channel, in a file's name, or in what the user asks for."""

import re

from runner.core.sensors import SENSORS
from runner.readers.tables import headers
from runner.readers.units import SENSOR_OF_UNIT

INTERVALS = "rr"
PLACES = ("wrist", "chest", "ankle", "hip", "waist", "thigh", "back", "arm", "left", "right")
"""Where a sensor is worn."""
# Sound is never joined with other sensors, so `pcg` in a file's name is left as part of the name.
_BY_SPELLING = {word: own.name for own in SENSORS if own.kind != "pcg" for word in own.spellings}
_ANY = "|".join(sorted(_BY_SPELLING, key=len, reverse=True))
_ONLY_SENSORS = re.compile(f"(?:{_ANY})+")
_LONGEST_WORD = 40
_WITH_AXIS = re.compile(f"(?P<s>{_ANY}|[agm])(?P<a>[xyz])|(?P<a2>[xyz])(?P<s2>{_ANY})")
_INITIALS = {"a": "acc", "g": "gyro", "m": "mag"}
_BARE = re.compile(r"([xyz])(?:axis)?|(?:channel|ch)?(\d+)|value")
_FAST = [sensor.name for sensor in SENSORS if sensor.pace == "fast"]


def names_sensors(word: str) -> bool:
    """Whether a word holds nothing but the names of sensors, as `AccTempEDA` does."""
    return len(word) <= _LONGEST_WORD and bool(_ONLY_SENSORS.fullmatch(word.casefold()))


def words_and_sensors(name: str) -> list[str]:
    """The words of a name, with those of one sensor together: `heart rate` gives `heartrate`."""
    words: list[str] = []
    for word in headers.tokens(name):
        if words and words[-1] + word in _BY_SPELLING:
            words[-1] += word
        else:
            words.append(word)
    return words


def sensor_in(name: str) -> str:
    """The one sensor that a file, folder or worksheet is named after, or empty text."""
    found = {_BY_SPELLING[word] for word in words_and_sensors(name) if word in _BY_SPELLING}
    return found.pop() if len(found) == 1 else ""


def full_name(channel: str, unit: str = "", sensor: str = "") -> str:
    """A channel's name by its sensor: `acc_x` for `ax`, or for `x` in mg or in a file of `acc`."""
    word = channel.replace("_", "")
    if match := _WITH_AXIS.fullmatch(word):
        written = match["s"] or match["s2"]
        return f"{_INITIALS.get(written) or _BY_SPELLING[written]}_{match['a'] or match['a2']}"
    if (bare := _BARE.fullmatch(word)) and (sensor := sensor or SENSOR_OF_UNIT.get(unit, "")):
        return "_".join(filter(None, (sensor, bare[1] or bare[2])))
    return _BY_SPELLING.get(word, channel)


def is_sensor(channel: str) -> bool:
    """Whether a channel is a sensor that is known by name, or one of its axes."""
    return re.sub("_[xyz]$", "", full_name(channel)) in _BY_SPELLING.values()


def answers(asked: str, channel: str) -> bool:
    """Whether a channel, given by its full name, is the one asked for or an axis of that sensor."""
    wanted = full_name(headers.channel_name(asked))
    if wanted == "ecg" and headers.is_ecg(channel):
        return True
    return bool(re.fullmatch(rf"{re.escape(wanted)}(_[xyz]|_\d+)?", channel))


def is_fast(channel: str) -> bool:
    """Of a sensor that is read many times a second."""
    name = full_name(channel)
    by_axis = name.endswith(("_x", "_y", "_z"))
    return headers.is_fast(channel) or by_axis or any(answers(sensor, name) for sensor in _FAST)
