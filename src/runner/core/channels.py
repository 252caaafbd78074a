"""What a channel measures, as far as its name tells."""

import re
from collections.abc import Sequence
from typing import Literal

from runner.core.errors import DataError, suggest

Kind = Literal["acc", "gyro", "mag", "eda", "hr", "temp", "spo2", "other"]
_WORDS: dict[Kind, str] = {
    "gyro": r"gyro?(scope)?[xyz\d]?|g[xyz]|rotation|angular",
    "mag": r"mag(n|net|netic|netometer)?[xyz\d]|magn?|magnet(ic|ometer)?|m[xyz]",
    "acc": r"acc(el|elerometer|eleration)?[xyz\d]*|a[xyz]|gravity",
    "eda": r"eda\d?|gsr|conductance|electrodermal",
    "hr": r"hr\d?|heartrate|bpm|pulse",
    "temp": r"(skin)?temp(erature)?\d?",
    "spo2": r"spo2",
}
_AXIS = re.compile(r"(?<![a-z])[xyz](?![a-z])|(?<=[a-z])[xyz]$")


def kind_of(channel: str) -> Kind:
    name = channel.lower().replace("heart_rate", "hr")
    words = re.findall(r"[a-z\d]+", name)
    for kind, pattern in _WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return kind
    return "acc" if {"x", "y", "z"} & set(words) else "other"  # as in `x` or `thigh_x`


def triples(channels: Sequence[str]) -> dict[str, tuple[int, int, int]]:
    """The columns x, y and z of each three-axis sensor, by the sensor's name."""
    axes: dict[str, dict[str, int]] = {}
    for index, channel in enumerate(channels):
        if found := list(_AXIS.finditer(name := channel.lower())):
            rest = name[: found[-1].start()] + name[found[-1].end() :]
            sensor = re.sub(r"[\W_]+", "_", rest).strip("_")
            sensor = sensor if len(sensor) > 1 else kind_of(channel)
            axes.setdefault(sensor, {})[found[-1][0]] = index
    return {name: (own["x"], own["y"], own["z"]) for name, own in axes.items() if len(own) == 3}


def pick(channels: Sequence[str], wanted: Sequence[str], key: str) -> list[int]:
    """The columns of the wanted channels, each given by its name, its sensor or its kind."""
    columns: list[int] = []
    sensors = triples(channels)
    for name in wanted:
        found = [i for i, channel in enumerate(channels) if channel.casefold() == name.casefold()]
        found = found or list(sensors.get(name.lower(), ()))
        found = found or [i for i, own in enumerate(channels) if kind_of(own) == name.lower()]
        if not found:
            raise DataError(
                f"{key} names '{name}', which the data lacks. {suggest(name, channels)}"
            )
        columns += found
    return list(dict.fromkeys(columns))
