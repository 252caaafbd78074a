"""Units of measurement: their spellings, and the factors between those of one quantity."""

import math
import re
import unicodedata

import numpy as np

from runner.core.sensors import SENSOR_NAMED

_SPELLINGS = {
    "g": "g",
    "mg": "mg millig",
    "m/s^2": "m/s2 m/s/s ms-2 m/sec2",
    "deg/s": "deg/s dps °/s deg/sec degrees/s",
    "rad/s": "rad/s rads/s rad/sec",
    "uT": "ut μt microtesla",
    "gauss": "gauss",
    "uS": "μs us microsiemens usiemens",
    "kOhm": "kohm kohms kω",
    "degC": "degc °c c celsius",
    "degF": "degf °f f fahrenheit",
    "%": "% percent",
    "bpm": "bpm count/min beats/min",
    "V": "v",
    "mV": "mv",
    "uV": "uv μv",
    "s": "s sec seconds",
    "ms": "ms msec milliseconds",
    "s/1024": "s/1024 1/1024s 1/1024sec 1/1024",  # Bluetooth's beat intervals
    "hPa": "hpa",
    "kPa": "kpa",
    "mmHg": "mmhg",
    "lux": "lux lx",
}
_BY_SPELLING = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_GRAVITY = 9.80665
_SIZES = (
    {"m/s^2": 1.0, "g": _GRAVITY, "mg": _GRAVITY / 1000, "g/64": _GRAVITY / 64},
    {"rad/s": 1.0, "deg/s": math.pi / 180},
    {"uT": 1.0, "gauss": 100.0},
    {"V": 1.0, "mV": 1e-3, "uV": 1e-6},
    {"s": 1.0, "ms": 1e-3, "s/1024": 1 / 1024},
)
SENSOR_OF_UNIT = {
    unit: name for name in ("acc", "gyro", "mag") for unit in SENSOR_NAMED[name].units
}
_LAST_BRACKETS = re.compile(r"[(\[](.*)[)\]]\s*$")


def unit_named(text: str) -> str:
    """The one spelling of a unit; empty if the text is no unit that is known."""
    plain = re.sub(r"[\s^()\[\]*]", "", unicodedata.normalize("NFKC", text))
    return _BY_SPELLING.get(plain.casefold(), "")


def unit_in(header: str) -> str:
    """The unit in the brackets that end a header."""
    match = _LAST_BRACKETS.search(header)
    return unit_named(match[1]) if match else ""


def factor(unit: str, to: str) -> float | None:
    """What to multiply by; None if no factor leads from one to the other."""
    return next((size[unit] / size[to] for size in _SIZES if unit in size and to in size), None)


def unit_of_gravity(axes: np.ndarray) -> str:
    """The unit in which acceleration, as (samples, 3), has about gravity's size; empty if none."""
    sizes = np.linalg.norm(axes[np.isfinite(axes).all(axis=1)], axis=1)
    usual = float(np.median(sizes)) if len(sizes) else 0.0
    return next(
        (unit for unit, size in _SIZES[0].items() if 0.8 < usual * size / _GRAVITY < 1.3), ""
    )
