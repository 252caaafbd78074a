"""Give every subject the same channels: named by their sensors, and each in one unit."""

from collections import Counter, defaultdict
from dataclasses import replace

from runner.core.errors import DataError
from runner.datasets.own.path_names import place_of
from runner.readers import selection, sensors, units
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables import headers
from runner.utilities.text import some_of

_SOUND = ("pcg",)
_AXES = ("acc_x", "acc_y", "acc_z")
_ROWS_FOR_GRAVITY = 1000


def require_asked(readings: list[Readings], options: ReadOptions) -> None:
    """Each signal that is asked for must be in one of each subject's files."""
    absent = {part.subject: list(options.asked_signals) for part in readings}
    for part in readings:
        absent[part.subject] = [name for name in absent[part.subject] if name in part.absent]
    for name in options.asked_signals:
        if lacking := [subject for subject, names in absent.items() if name in names]:
            everyone = len(lacking) == len(absent)
            origin = next(part.origin for part in readings if part.subject == lacking[0])
            raise DataError(
                f"There is no channel '{name}' for "
                f"{'anyone' if everyone else f'subject {some_of(lacking)}'}, as in {origin}. Leave "
                "it out of dataset.columns.signals. With dataset.columns.signals=all, inspect "
                "shows the channels that everyone has."
            )


def same_channels(readings: list[Readings], options: ReadOptions, notes: Notes) -> list[Readings]:
    """In one order, whatever the files' was. Only ECG may differ from subject to subject.

    A subject's channels may lie in several parts, which are then sensors to be joined.
    """
    if selection.wants_ecg(options):
        readings = _only_ecg(readings, notes)
    sounds = [part for part in readings if part.channels == _SOUND]
    if all(part.is_waveform for part in readings) and len(sounds) in (0, len(readings)):
        return [_with_only(part, set(part.channels)) for part in readings]
    readings = _by_place(_named(readings, options, by_sensor=_names_clash(readings)))
    if options.columns.signals is None:  # a model has no use for the other sensors
        needed = [p for p in readings if not set(p.channels).isdisjoint(options.expected_channels)]
        readings = needed or readings
    shared = set.intersection(*(set(part.channels) for part in readings))
    every = {channel for part in readings for channel in part.channels}
    wanted = options.columns.signals is not None or every & set(options.expected_channels) - shared
    if shared != every and (wanted or not shared):
        readings = _named(readings, options, by_sensor=True)
        shared = _held_by_everyone(readings, bool(sounds), notes)
    elif shared != every:
        dropped = some_of(sorted(every - shared))
        notes.say(f"Channels left out because some files lack them: {dropped}.")
    kept = [_with_only(part, shared) for part in readings if shared & set(part.channels)]
    return _same_units(kept, notes)


def _with_only(part: Readings, channels: set[str]) -> Readings:
    return part.with_channels(sorted(channels & set(part.channels), key=headers.channel_order))


def _only_ecg(readings: list[Readings], notes: Notes) -> list[Readings]:
    """Where an ECG is wanted, other sensors would be measured as if they were leads."""

    kept = [part for part in readings if part.is_waveform]
    unknown = [part for part in readings if not any(map(sensors.is_sensor, part.channels))]
    if not (kept := kept or unknown):
        raise DataError(
            f"{readings[0].origin} has no ECG, only {some_of(list(readings[0].channels))}. "
            "If one of these is a lead, rename it to that lead, or to ecg."
        )
    notes.count("Files left out for holding no ECG", len(readings) - len(kept))
    return kept


def _full_name(channel: str, part: Readings) -> str:
    unit = units.unit_named(part.units.get(channel, ""))
    return sensors.full_name(channel, unit, part.sensor)


def _names_clash(readings: list[Readings]) -> bool:
    """Whether one name, such as `x`, stands for different sensors in different files."""
    meanings = {(c, _full_name(c, part)) for part in readings for c in part.channels}
    known = Counter(channel for channel, name in meanings if name != channel)
    return any(count > 1 for count in known.values())


def _named(readings: list[Readings], options: ReadOptions, by_sensor: bool) -> list[Readings]:
    """A channel is called what a model or the user calls it; else by its sensor, if need be."""
    asked = [headers.channel_name(name) for name in options.asked_signals]
    called = {sensors.full_name(name): name for name in asked}
    called |= {sensors.full_name(headers.channel_name(n)): n for n in options.expected_channels}

    def name(channel: str, part: Readings) -> str:
        full = _full_name(channel, part)
        is_settled = channel in (*options.expected_channels, *asked)
        if headers.is_ecg(channel) or (is_settled and not by_sensor):
            return channel
        by_group = any(sensors.answers(name, full) for name in asked)
        return called.get(full) or (full if by_sensor or by_group else channel)

    def renamed(part: Readings) -> Readings:
        names = {channel: name(channel, part) for channel in part.channels}
        counts = Counter(names.values())
        return part.renamed({old: new for old, new in names.items() if counts[new] == 1})

    return [renamed(part) for part in readings]


def _by_place(readings: list[Readings]) -> list[Readings]:
    """One sensor at the wrist and one at the ankle are `wrist_acc_x` and `ankle_acc_x`."""
    places, worn = [place_of(part) for part in readings], defaultdict(set)
    for part, place in zip(readings, places, strict=True):
        for channel in part.channels if place else ():
            worn[part.subject, channel].add(place)
    twice = {channel for (_, channel), found in worn.items() if len(found) > 1}
    return [
        part.renamed({c: f"{place}_{_full_name(c, part)}" for c in twice}) if place else part
        for part, place in zip(readings, places, strict=True)
    ]


def _held_by_everyone(readings: list[Readings], has_sounds: bool, notes: Notes) -> set[str]:
    held: dict[str, set[str]] = defaultdict(set)
    for part in readings:
        held[part.subject].update(part.channels)
    shared = set.intersection(*held.values())
    if not shared or has_sounds:
        first = readings[0]
        other = next(part for part in readings if part.channels != first.channels)
        other = next((p for p in readings if held[first.subject].isdisjoint(p.channels)), other)
        raise DataError(
            f"The files share no channel: {first.origin} has {some_of(list(first.channels))}, but "
            f"{other.origin} has {some_of(list(other.channels))}. If they are sensors of one "
            "person, give that person a folder, or set dataset.subject_pattern. Otherwise choose "
            "channels with dataset.columns.signals, or files with dataset.pattern."
        )
    for channel in sorted(set.union(*held.values()) - shared):
        lacking = [subject for subject, channels in held.items() if channel not in channels]
        notes.say(f"Channel {channel} is left out, since it is lacking for {some_of(lacking)}.")
    return shared


def _same_units(readings: list[Readings], notes: Notes) -> list[Readings]:
    """Each channel takes the unit that most files give it."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for part in readings:
        for channel, unit in part.known_units.items():
            counts[channel][units.unit_named(unit) or unit] += 1
    usual = {channel: found.most_common(1)[0][0] for channel, found in counts.items()}
    result = []
    for part in readings:
        factors = dict.fromkeys(part.channels, 1.0)
        for channel, written in part.known_units.items():
            if (unit := units.unit_named(written) or written) == usual[channel]:
                continue
            if (factor := units.factor(unit, usual[channel])) is None:
                raise DataError(
                    f"{part.origin} gives {channel} in {unit}, but other files in "
                    f"{usual[channel]}. Convert it, or choose files with dataset.pattern."
                )
            factors[channel] = factor
            notes.count(f"Parts of {channel} converted from {unit} to {usual[channel]}")
        if set(factors.values()) != {1.0}:
            part = replace(part, values=part.values * list(factors.values()))
        result.append(replace(part, units=usual))
    _flag_unstated_units(result, notes)
    return result


def _flag_unstated_units(readings: list[Readings], notes: Notes) -> None:
    """Gravity gives an accelerometer's unit away, where no header does."""
    subjects: dict[str, dict[str, None]] = defaultdict(dict)
    for part in readings:
        if set(_AXES) <= set(part.channels):
            rows = part.values[:: len(part.values) // _ROWS_FOR_GRAVITY + 1]
            axes = rows[:, [part.channels.index(axis) for axis in _AXES]]
            if unit := units.unit_of_gravity(axes):
                subjects[unit][part.subject] = None
    if len(subjects) > 1:
        each = "; ".join(f"{unit} for {some_of(list(who), 3)}" for unit, who in subjects.items())
        notes.caveat(
            f"Acceleration seems to be in different units: {each}. State each file's in its "
            "headers, as in 'acc_x (g)', and they are converted."
        )
