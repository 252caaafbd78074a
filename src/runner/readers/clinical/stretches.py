"""Leads that a cart recorded together or one group after another, put on one timeline."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from runner.core.errors import DataError
from runner.readers.clinical.channels import Channel, read_channels
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings

_LONGEST_DELAY_S = 366 * 24 * 3600


@dataclass(frozen=True, eq=False)
class Stretch:
    label: str
    unit: str
    rate: float
    values: np.ndarray
    start_s: float = 0.0


def read_stretches(
    file: InputFile,
    stretches: list[Stretch],
    start: datetime | None,
    options: ReadOptions,
    notes: Notes,
) -> list[Readings]:
    """The timeline begins with the earliest stretch. A lead is missing where it has none."""
    if not all(0 < s.rate < np.inf and abs(s.start_s) < _LONGEST_DELAY_S for s in stretches):
        raise DataError(f"{file} gives no valid rate or start for its leads. Export it again.")
    earliest = min((stretch.start_s for stretch in stretches), default=0.0)
    placed: dict[tuple[str, str, float, int], list[tuple[int, np.ndarray]]] = defaultdict(list)
    seen = Counter[tuple[str, float, int]]()
    for s in stretches:
        first = round((s.start_s - earliest) * s.rate)
        # Two of one label, start and length are two leads, and not one lead given twice.
        twin = seen[s.label, s.start_s, len(s.values)]
        seen[s.label, s.start_s, len(s.values)] += 1
        placed[s.label, s.unit, s.rate, twin].append((first, s.values))
    lengths: dict[float, int] = defaultdict(int)
    for (_, _, rate, _), parts in placed.items():
        lengths[rate] = max(lengths[rate], *(first + len(values) for first, values in parts))
    channels = [Channel(label, unit, rate, lengths[rate]) for label, unit, rate, _ in placed]
    by_channel = list(placed.values())

    def joined(i: int) -> np.ndarray:
        signal = np.full(channels[i].n_samples, np.nan)
        for first, values in by_channel[i]:
            signal[first : first + len(values)] = values
        return signal

    began = start and start + timedelta(seconds=earliest)
    return read_channels(file, channels, lambda i: list(map(joined, i)), began, options, notes)
