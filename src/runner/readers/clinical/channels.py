"""From the channels that a clinical file lists to readings: which are read, and in what unit."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from runner.core.errors import DataError, suggest
from runner.core.leads import named_leads, names_eeg, other_sensors
from runner.readers import limits, sensors
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables import headers
from runner.readers.tables.sheet import NoSignalError
from runner.readers.times import Clock, Times
from runner.utilities.text import some_of

_VOLTS = re.compile(r"(|m|milli|u|\u03bc|micro|n|nano)(?:v|volts?)")
_MILLIVOLTS = {"": 1e3, "m": 1.0, "milli": 1.0, "n": 1e-6, "nano": 1e-6}
_MICROVOLT = 1e-3
_NO_UNIT = ("", "nu", "adu", "au", "a.u.", "counts")
_SLOWEST_LEAD_HZ = 20
"""A slower channel with ECG in its name holds something derived, such as the heart rate."""
_SLOWEST_UNNAMED_LEAD_HZ = 100
_SURELY_A_LEAD = re.compile(r"e[ck]g|^(i{1,3}|av[rlf]|v[1-6])$")
_FRANK_LEADS = ("x", "y", "z")


@dataclass(frozen=True)
class Channel:
    label: str
    """As the file writes it."""
    unit: str
    rate: float
    n_samples: int
    fault: str = ""
    """Why it cannot be read, if so. That matters only if it is asked for, or there is no other."""


Load = Callable[[list[int]], Sequence[np.ndarray]]
"""The samples of the channels at these positions, each in its own unit."""


def millivolts_in(unit: str) -> float | None:
    """None if the unit is no voltage."""
    volts = _VOLTS.fullmatch(unicodedata.normalize("NFKC", unit).strip().casefold())
    return _MILLIVOLTS.get(volts[1], _MICROVOLT) if volts else None


def may_be_voltage(unit: str) -> bool:
    """Also of a signal that was never calibrated."""
    return millivolts_in(unit) is not None or unit.casefold() in _NO_UNIT


def read_channels(
    file: InputFile,
    channels: Sequence[Channel],
    load: Load,
    start: datetime | None,
    options: ReadOptions,
    notes: Notes,
    usual: Collection[str] = (),
) -> list[Readings]:
    """One readings per rate, the fastest first. Leads are in mV; all else keeps its unit.

    `usual` names the channels to read where none is asked for.
    """
    if not any(channel.n_samples for channel in channels):
        raise NoSignalError(f"{file} lists no signals, or has no samples.")
    names = channel_names(channels)
    leads = _leads(channels, names)
    chosen, absent = _choose(file, channels, names, leads, options, notes, usual)
    chosen = _readable(file, channels, chosen, options, notes)
    fix = "Split it, or choose fewer channels with dataset.columns.signals."
    limits.check_values(str(file), sum(channels[i].n_samples for i in chosen), fix)
    samples = dict(zip(chosen, load(chosen), strict=True))
    by_rate: dict[float, list[int]] = defaultdict(list)
    for i in chosen:
        by_rate[channels[i].rate].append(i)
    found = []
    for rate, group in sorted(by_rate.items(), reverse=True):
        values, units = np.column_stack([samples.pop(i) for i in group]), {}
        for column, i in enumerate(group):
            if i in leads and (scale := millivolts_in(channels[i].unit)):
                values[:, column] *= scale
                units[names[i]] = "mV"
            elif channels[i].unit:
                units[names[i]] = channels[i].unit
        found.append(
            Readings(
                str(file),
                values,
                tuple(names[i] for i in group),
                start_times(start),
                rate,
                is_ecg=leads.issuperset(group),
                units=units,
                absent=absent,
            )
        )
    return found


def _readable(
    file: InputFile,
    channels: Sequence[Channel],
    chosen: list[int],
    options: ReadOptions,
    notes: Notes,
) -> list[int]:
    sound = [i for i in chosen if not channels[i].fault]
    for i in sorted(set(chosen).difference(sound)):
        label, fault = channels[i].label, channels[i].fault
        asked = (*options.asked_signals, *options.expected_channels)
        if not sound or {headers.channel_name(label), str(i + 1)} & set(
            map(headers.channel_name, asked)
        ):
            raise DataError(
                f"{file} gives {fault} for '{label}', so it cannot be read. Export it again, or "
                "choose other channels with dataset.columns.signals."
            )
        notes.count(f"Channels named '{label}' that are left out for having {fault}")
    return sound


def channel_names(channels: Sequence[Channel]) -> list[str]:
    """The name that each channel gets, numbered where several share one."""
    plain = [headers.channel_name(channel.label) or "signal" for channel in channels]
    if plain.count("hr") > 1:  # a monitor's HR from the ECG, and its PULSE from the finger
        written = [_as_written(channel.label) for channel in channels]
        plain = [own if name == "hr" else name for name, own in zip(plain, written, strict=True)]
        if "hr" not in plain:
            plain[[headers.channel_name(own) for own in written].index("hr")] = "hr"
    frank = {n for n, c in zip(plain, channels, strict=True) if n in _FRANK_LEADS and _is_fast(c)}
    if len(frank) == len(_FRANK_LEADS):  # without a v, they would be an accelerometer's axes
        plain = [f"v{name}" if name in frank else name for name in plain]
    counts, seen, names = Counter(plain), Counter[str](), []
    for name in plain:
        unique = name
        while counts[name] > 1 and unique in counts:
            seen[name] += 1
            unique = f"{name}{seen[name]}"
        names.append(unique)
    return names


def _as_written(label: str) -> str:
    return "_".join(headers.tokens(label))


def lead_label(name: str) -> str:
    """A label for what the format itself declares to be a lead, however unusual its name."""
    return name if named_leads([name]) else f"ECG {name}"


def start_times(moment: datetime | None) -> Times | None:
    if moment is None:
        return None
    wall = np.array([moment.replace(tzinfo=None)], dtype="M8[us]").astype(np.int64)
    if (offset := moment.utcoffset()) is None:
        return Times(wall, Clock.WALL)
    offsets = np.array([offset // timedelta(microseconds=1)])
    return Times(wall - offsets, Clock.OFFSET, offsets)


def _is_fast(channel: Channel) -> bool:
    """Whether it is a voltage at the rate of an ECG."""
    return millivolts_in(channel.unit) is not None and channel.rate >= _SLOWEST_UNNAMED_LEAD_HZ


def _leads(channels: Sequence[Channel], names: list[str]) -> set[int]:
    leads = {
        i
        for i in named_leads(names)
        if channels[i].rate >= _SLOWEST_LEAD_HZ
        # V in g is a vertical acceleration, but an ECG in a misspelled unit is still an ECG.
        and (may_be_voltage(channels[i].unit) or _SURELY_A_LEAD.search(names[i]))
    }
    if leads or names_eeg(names):
        return leads
    # Holter recorders have lead names of their own.
    others = other_sensors(names)
    return {i for i, channel in enumerate(channels) if i not in others and _is_fast(channel)}


def _choose(
    file: InputFile,
    channels: Sequence[Channel],
    names: list[str],
    leads: set[int],
    options: ReadOptions,
    notes: Notes,
    usual: Collection[str],
) -> tuple[list[int], tuple[str, ...]]:
    """Positions: those asked for, else a model's, the ECG, heart rate, or all. Then the absent."""
    everything = list(range(len(names)))
    if options.all_signals:
        return everything, ()
    if options.asked_signals:
        meant = {asked: _meant(asked, names, leads) for asked in options.asked_signals}
        absent = tuple(asked for asked, found in meant.items() if not found)
        if len(absent) == len(meant):
            raise NoSignalError(
                f"{file} has no channel '{absent[0]}' (dataset.columns.signals). "
                f"{suggest(absent[0], names)}"
            )
        return list(dict.fromkeys(i for found in meant.values() for i in found)), absent
    expected, chosen = options.expected_channels, []
    if len(named_leads(expected)) < len(expected):  # an ECG model takes any leads
        chosen = sorted({i for name in expected for i in _meant(name, names, leads)})
    if not chosen and leads:
        rate = max(channels[i].rate for i in leads)
        chosen = [i for i in sorted(leads) if channels[i].rate == rate]
        for i in leads.difference(chosen):
            notes.count(f"Files whose channel '{names[i]}' is left out for a lower rate")
    chosen = chosen or [i for i in everything if names[i] in (usual or ("hr",))] or everything
    if unused := sorted(names[i] for i in everything if i not in chosen and i not in leads):
        notes.say(f"Channels not used: {some_of(unused)}. See dataset.columns.signals.")
    return chosen, ()


def _meant(asked: str, names: list[str], leads: set[int]) -> list[int]:
    """The channels that a name, a number or a sensor's name stands for."""
    name = _as_written(asked) if _as_written(asked) in names else headers.channel_name(asked)
    if name in names:
        return [names.index(name)]
    if name.isdecimal():
        return [int(name) - 1] if 0 < int(name) <= len(names) else []
    if name == "ecg":
        return sorted(leads)
    return [i for i, own in enumerate(names) if sensors.answers(asked, sensors.full_name(own))]
