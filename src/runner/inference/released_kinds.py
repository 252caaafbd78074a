"""The kinds of the channels of a model that was saved without them.

Such a model was trained under the rules below, and needs the same features for ever. So these
rules must never change, and do not follow the table of sensors.
"""

import re
from collections.abc import Mapping
from typing import Any

from runner.core.channels import ChannelsWithKinds, triples
from runner.core.sensors import Kind
from runner.models.base import Estimator

_WORDS: dict[Kind, str] = {
    "gyro": r"gyro?(scope)?[xyz\d]?|g[xyz]|rotation|angular",
    "mag": r"mag(n|net|netic|netometer)?[xyz\d]|magn?|magnet(ic|ometer)?|m[xyz]",
    "acc": r"acc(el|elerometer|eleration)?[xyz\d]*|a[xyz]|gravity",
    "eda": r"eda\d?|gsr|conductance|electrodermal",
    "hr": r"hr\d?|heartrate|bpm|pulse",
    "temp": r"(skin)?temp(erature)?\d?",
    "spo2": r"spo2",
}


def stored_kinds(facts: Mapping[str, Any], estimator: Estimator) -> dict[str, Kind]:
    """Those in `model.json`; else by these rules, also for the magnitudes that a step may add."""
    if "kinds" in facts:
        return dict(facts["kinds"])
    if any(part.any_rate_and_channels for part in estimator.parts()):
        return {}  # ECG and heart sound models found their channels without these rules
    known = ChannelsWithKinds(facts["channels"])
    known.kinds = tuple(map(_kind, known))
    magnitudes = [f"{sensor}_magnitude" for sensor in triples(known)]
    return {name: _kind(name) for name in (*known, *magnitudes)}


def _kind(channel: str) -> Kind:
    words = re.findall(r"[a-z\d]+", channel.lower().replace("heart_rate", "hr"))
    for kind, pattern in _WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return kind
    return "acc" if {"x", "y", "z"} & set(words) else "other"
