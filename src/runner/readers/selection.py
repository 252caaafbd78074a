"""Apply the settings on signals to what a reader has returned."""

from collections.abc import Iterable
from dataclasses import replace

from runner.core.errors import suggest
from runner.readers import sensors
from runner.readers.options import BEATS, ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables import headers
from runner.readers.tables.cells import BLANKED, blank_codes
from runner.readers.tables.sheet import NoSignalError


def answering(name: str, channels: Iterable[str]) -> list[str]:
    """The channels that a name asks for: its own, or those of its sensor."""
    own, written, channels = headers.channel_name(name), "_".join(headers.tokens(name)), [*channels]
    if own == "hr" != written and written in channels:  # `pulse`, where it is not the only rate
        return [written]
    return [c for c in channels if c == own or sensors.answers(name, sensors.full_name(c))]


def is_wanted(channels: tuple[str, ...], options: ReadOptions) -> bool:
    """Whether the user or a model asks for any of these."""
    wanted = options.asked_signals or options.expected_channels
    if options.expects_beats and BEATS in channels:
        return True
    return options.all_signals or any(answering(name, channels) for name in wanted)


def wants_ecg(options: ReadOptions) -> bool:
    """Whether the user or a model asks for leads and nothing else."""
    wanted = options.asked_signals or options.expected_channels
    return bool(wanted) and all(headers.is_ecg(headers.channel_name(name)) for name in wanted)


def as_asked(parts: list[Readings], options: ReadOptions) -> list[Readings]:
    """Only the channels that `columns.signals` names. A column's number names none of a device."""
    asked = options.asked_signals
    if any(name.isdecimal() for name in asked):
        return parts
    if not asked:
        return [_with_expected_intervals(part, options) for part in parts]
    chosen = [found for part in parts if (found := _as_asked(part, asked)) is not None]
    if parts and not chosen:
        held = [channel for part in parts for channel in _on_offer(part)]
        raise NoSignalError(
            f"{parts[0].origin} has no channel '{asked[0]}' (dataset.columns.signals). "
            f"{suggest(asked[0], held)}"
        )
    return chosen


def _on_offer(part: Readings) -> tuple[str, ...]:
    return part.channels if part.from_beats is None else ("hr", *part.channels, BEATS)


def _as_asked(part: Readings, asked: list[str]) -> Readings | None:
    found = {name: answering(name, _on_offer(part)) for name in asked}
    if part.is_ecg:  # whatever its leads are called
        found |= {name: list(part.channels) for name in asked if name.casefold() == "ecg"}
    channels = list(dict.fromkeys(channel for some in found.values() for channel in some))
    if not channels:
        return None
    part = replace(part, absent=tuple(name for name in asked if not found[name]))
    if part.from_beats is None:
        return part.with_channels(channels)
    return replace(part, from_beats=tuple(channel for channel in channels if channel != BEATS))


def _with_expected_intervals(part: Readings, options: ReadOptions) -> Readings:
    if part.from_beats is None or options.all_signals:
        return part
    derived = part.from_beats
    if options.expects_beats and not is_wanted(derived, options):
        derived = ()  # the beats then go to the model's other sensors
    return replace(part, from_beats=derived + part.channels * is_wanted(part.channels, options))


def without_coded_values(part: Readings, options: ReadOptions, notes: Notes) -> Readings:
    """`missing_signals` for the formats whose values are not text."""
    if not options.missing_signals:
        return part
    values = part.values.copy()
    notes.count(BLANKED, blank_codes(values, options.missing_signals))
    return replace(part, values=values)
