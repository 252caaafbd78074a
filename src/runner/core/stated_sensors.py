"""The kinds and units that a user states for channels, or for whole sensors."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import cast

from runner.core.channels import triples
from runner.core.errors import ConfigError, DataError, suggest
from runner.core.recording import UNITS, Recording
from runner.core.sensors import KINDS, Kind


def checked_kinds(kinds: Mapping[str, str] | None, key: str) -> dict[str, Kind]:
    for name, kind in _checked(kinds, key, "eda").items():
        if kind.lower() not in KINDS:
            raise ConfigError(
                f"{key} gives '{name}' the kind '{kind}', which is not one of {', '.join(KINDS)}."
            )
    return {str(name): cast(Kind, kind.lower()) for name, kind in (kinds or {}).items()}


def with_stated(
    recordings: Sequence[Recording],
    kinds: Mapping[str, str] | None,
    units: Mapping[str, str] | None,
    prefix: str = "",
    as_channel: Callable[[str], str] = str,
    advice: str = "",
) -> list[Recording]:
    """The recordings with these kinds and units. No value is converted.

    `prefix` and `advice` are for messages. `as_channel` gives the channel of a column's header.
    """
    stated_kinds = checked_kinds(kinds, f"{prefix}kinds")
    stated_units = _checked(units, f"{prefix}units", "uS")
    if not (recordings and (stated_kinds or stated_units)):
        return list(recordings)
    channels = list(dict.fromkeys(name for own in recordings for name in own.channels))

    def keys_by_channel(stated: Mapping[str, str], key: str) -> dict[str, str]:
        meant = {n: _meant(n, channels) or _meant(as_channel(n), channels) for n in stated}
        for name in (name for name, found in meant.items() if not found):
            raise DataError(
                f"{prefix}{key} names '{name}', which is not a channel or sensor of the data. "
                f"{suggest(name, channels)} {advice}".strip()
            )
        widest_first = sorted(meant, key=lambda name: -len(meant[name]))  # a channel's own wins
        return {channel: name for name in widest_first for channel in meant[name]}

    kind_keys = keys_by_channel(stated_kinds, "kinds")
    unit_keys = keys_by_channel(stated_units, "units")
    result = []
    for recording in recordings:
        new_kinds = {c: stated_kinds[kind_keys[c]] for c in recording.channels if c in kind_keys}
        new_units = {c: stated_units[unit_keys[c]] for c in recording.channels if c in unit_keys}
        info = {UNITS: recording.info.get(UNITS, {}) | new_units} if new_units else {}
        result.append(replace(recording, info={**recording.info, **info}).with_kinds(new_kinds))
    return result


def _checked(stated: Mapping[str, str] | None, key: str, example: str) -> dict[str, str]:
    stated = {} if stated is None else stated
    if not isinstance(stated, Mapping) or not all(isinstance(v, str) for v in stated.values()):
        raise ConfigError(f"{key} should map channels to text, as in {{'ch1': '{example}'}}.")
    return {str(name): value for name, value in stated.items()}


def _meant(name: str, channels: Sequence[str]) -> list[str]:
    """The channel of that name; else the axes or the numbered channels of that sensor."""
    of_sensor = re.compile(rf"{re.escape(name)}[\W_]?([wxyz]|\d+)", re.IGNORECASE)
    exact = [channel for channel in channels if channel.casefold() == name.casefold()]
    axes = [channels[column] for column in triples(channels).get(name.lower(), ())]
    return exact or [c for c in channels if c in axes or of_sensor.fullmatch(c)]
