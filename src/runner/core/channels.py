"""What a channel measures, and which channels a name stands for."""

import re
from collections.abc import Sequence
from functools import lru_cache

from runner.core.errors import DataError, suggest
from runner.core.leads import is_surely_a_lead, named_leads
from runner.core.sensors import ELECTRODE, SENSOR_NAMED, SENSORS
from runner.core.sensors import Kind as Kind

_WORDS = [(sensor.kind, re.compile(rf"\b({sensor.words})\b")) for sensor in SENSORS if sensor.words]
_PULSE_WAVE = re.compile(rf"\b({SENSOR_NAMED['ppg'].words}|{SENSOR_NAMED['bvp'].words})\b")
_WAVEFORMS = ("ecg", "ppg", "pcg", "eeg", "emg", "eog", "resp")
_DERIVED = re.compile(r"\b(rate|hrv|quality|sqi|confidence|status|peaks?|onsets|offsets|phase)\b")
"""Words for what is computed from a waveform, as in `resp_rate`."""
_ELECTRODES = re.compile(rf"{ELECTRODE}([\W_]+({ELECTRODE}|[am][12]|ref|le|avg))?\W*")
_NUMBERED_COLUMN = re.compile(r"[fcpot]\d+\W*")
"""Electrodes such as `f3`, which may as well be a table's third feature."""
_AXIS = re.compile(r"(?<![a-z])[xyz](?![a-z])|(?<=[a-z])[xyz]$")
_INERTIAL = ("acc", "gyro", "mag")
_LIKELY: dict[Kind, re.Pattern[str]] = {
    "spo2": re.compile(r"\b(s[ap][o0] ?2|o2 ?sat|osat|oxygen|saturation|oximetry)\d?\b"),
    "resp": re.compile(
        r"\b((air)?flow|nasal|oronasal|cannula|thor(ax|acic)?|abd(o|omen|ominal)?|ribcage|breaths?)"
        r"(res)?\d?\b"
    ),
    "ppg": re.compile(r"^(ir|infrared|red|green)\d?$"),
    "emg": re.compile(r"\b(chin|myo)\d?\b"),
}
"""Names that suggest a sensor without proving it. They add features, and change nothing else."""
_SLOWEST_WAVEFORM_HZ = 0.1
_MOST_COUNT_CHANNELS = 6
_SIDE = r"(?<![a-z])({}|{})(?![a-z])|^{}(?=foot|leg|total|heel|toe)"


class ChannelsWithKinds(tuple[str, ...]):
    """Channel names that bring their kinds along, through methods that take only names."""

    kinds: tuple[Kind, ...]


def kind_of(channel: str) -> Kind:
    """By this name alone. `Recording.channel_kinds` also knows what the user has stated."""
    words = re.findall(r"[a-z\d]+", channel.lower().replace("heart_rate", "hr"))
    name = " ".join(words)
    is_derived = bool(_DERIVED.search(name))
    if _PULSE_WAVE.search(name) and not is_derived:  # in `ppg_pulse`, the pulse is no rate
        name = re.sub(r"\bpulse\b", "ppg", name)
    for kind, pattern in _WORDS:
        if pattern.search(name) and not (is_derived and kind in _WAVEFORMS):
            return kind
    if is_surely_a_lead(channel):
        return "ecg"
    return "acc" if {"x", "y", "z"} & set(words) else "other"  # as in `x` or `thigh_x`


def kinds_of(channels: Sequence[str]) -> tuple[Kind, ...]:
    """The kinds that the channels bring along, or else those that their names tell together."""
    return channels.kinds if isinstance(channels, ChannelsWithKinds) else _told(tuple(channels))


@lru_cache(maxsize=256)
def _told(channels: tuple[str, ...]) -> tuple[Kind, ...]:
    """An ambiguous name of a lead or an electrode counts only beside one that is not."""
    kinds = [kind_of(channel) for channel in channels]
    electrodes = [i for i, name in enumerate(channels) if _ELECTRODES.fullmatch(name.lower())]
    is_cap = any(not _NUMBERED_COLUMN.fullmatch(channels[i].lower()) for i in electrodes)
    likely: dict[int, Kind] = dict.fromkeys(named_leads(channels) if "ecg" in kinds else (), "ecg")
    likely |= dict.fromkeys(electrodes if is_cap or "eeg" in kinds else (), "eeg")
    return tuple(likely.get(i, kind) if kind == "other" else kind for i, kind in enumerate(kinds))


def sensor_kinds(channels: Sequence[str], rate: float) -> tuple[Kind, ...]:
    """The kinds by which features and windows are chosen: those of `kinds_of`, with a guess for
    channels of unknown kind. A few such channels, read at most every 10 s, are taken for counts."""
    is_counted = rate <= _SLOWEST_WAVEFORM_HZ and len(channels) <= _MOST_COUNT_CHANNELS
    return tuple(
        _guessed(channel, "counts" if is_counted else "other") if kind == "other" else kind
        for channel, kind in zip(channels, kinds_of(channels), strict=True)
    )


@lru_cache(maxsize=1024)
def _guessed(channel: str, otherwise: Kind) -> Kind:
    name = " ".join(re.findall(r"[a-z\d]+", channel.lower()))
    if _DERIVED.search(name):
        return "other"
    return next((kind for kind, pattern in _LIKELY.items() if pattern.search(name)), otherwise)


def sides_of(channels: Sequence[str]) -> tuple[list[int], list[int]]:
    """The positions of the left and of the right channels, or none unless both are as many."""
    left, right = (
        [i for i, name in enumerate(channels) if re.search(pattern, name.lower())]
        for pattern in (_SIDE.format(side, side[0], side) for side in ("left", "right"))
    )
    return (left, right) if len(left) == len(right) and not set(left) & set(right) else ([], [])


def triples(channels: Sequence[str]) -> dict[str, tuple[int, int, int]]:
    """The columns x, y and z of each three-axis sensor, by the sensor's name."""
    axes: dict[str, dict[str, int]] = {}
    for index, (channel, kind) in enumerate(zip(channels, kinds_of(channels), strict=True)):
        if found := list(_AXIS.finditer(name := channel.lower())):
            rest = name[: found[-1].start()] + name[found[-1].end() :]
            sensor = re.sub(r"[\W_]+", "_", rest).strip("_")
            if len(sensor) < 2:
                sensor = kind if kind in _INERTIAL else "other"
            axes.setdefault(sensor, {})[found[-1][0]] = index
    return {name: (own["x"], own["y"], own["z"]) for name, own in axes.items() if len(own) == 3}


def pick(channels: Sequence[str], wanted: Sequence[str], key: str) -> list[int]:
    """The columns of the wanted channels, each given by its name, its sensor or its kind."""
    columns: list[int] = []
    sensors = triples(channels)
    for name in wanted:
        found = [i for i, channel in enumerate(channels) if channel.casefold() == name.casefold()]
        found = found or list(sensors.get(name.lower(), ()))
        found = found or [i for i, kind in enumerate(kinds_of(channels)) if kind == name.lower()]
        if not found:
            raise DataError(
                f"{key} names '{name}', which the data lacks. {suggest(name, channels)}"
            )
        columns += found
    return list(dict.fromkeys(columns))
