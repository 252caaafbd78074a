"""Features of any periodic channel, such as the force under a foot, and of a left-right pair."""

import numpy as np

from runner.features.rhythm import beat_likeness
from runner.features.series import (
    Columns,
    autocorrelation,
    centred,
    divided,
    local_peaks,
    logarithm,
    mean_of,
    peak_offsets,
    places_of,
    quantile_of,
    spread_of,
    switched_on,
    values_at,
    variation_of,
)

FEWEST_SAMPLES = 32
_CONTACT = 0.1
"""A cycle begins where the channel rises through this share of its range, as at a heel strike."""
_HYSTERESIS = 0.2
_PARTS = 8
"""The usual cycle's active phase is described at this many points."""
_ODD_CYCLE = 0.3
"""A cycle that differs from the median by this share, as in a turn, is not counted as regular."""


def periodicity(windows: np.ndarray, rate: float) -> Columns:
    """The lag and the height of the first high peak of the autocorrelation."""
    lags = autocorrelation(windows)[:, : windows.shape[1] * 2 // 3]
    is_peak = local_peaks(lags, np.ones(len(lags), int)) & np.logical_or.accumulate(lags < 0, 1)
    heights = np.where(is_peak, lags.clip(0), 0)
    first = (heights >= 0.8 * heights.max(axis=1, keepdims=True)).argmax(axis=1)[:, None]
    height = values_at(heights, first)[:, 0]
    period = (first + peak_offsets(lags, first))[:, 0] / rate
    return {"period_s": np.where(height > 0, period, np.nan), "regularity": height}


def active_phases(
    windows: np.ndarray, threshold: float = _CONTACT
) -> tuple[np.ndarray, np.ndarray]:
    """The places at which each cycle's active phase begins and ends, between samples."""
    low, high = np.quantile(windows, [0.05, 0.95], axis=1, keepdims=True)
    level = np.nan_to_num(divided(windows - low, high - low)) - threshold
    # A phase lasts while the level is over the threshold, and counts if it gets well over it.
    is_high, is_low = level > _HYSTERESIS, level <= 0
    is_on = switched_on(is_high, is_low) | switched_on(is_high[:, ::-1], is_low[:, ::-1])[:, ::-1]
    changes = np.diff(is_on.astype(np.int8), axis=1)
    changes[~np.logical_or.accumulate(changes > 0, axis=1)] = 0
    starts, stops = places_of(changes > 0), places_of(changes < 0)
    stops = np.pad(stops, ((0, 0), (0, starts.shape[1] - stops.shape[1])), constant_values=np.nan)

    def crossing(places: np.ndarray) -> np.ndarray:
        before = values_at(level, places)
        return places + divided(before, before - values_at(level, places + 1))

    return crossing(starts), crossing(stops)


def cycle_features(windows: np.ndarray, rate: float, threshold: float = _CONTACT) -> Columns:
    """Cycle time, the active and the idle phase (stance and swing), and their variability."""
    return _timing(*active_phases(windows, threshold), rate)


def _timing(starts: np.ndarray, stops: np.ndarray, rate: float) -> Columns:
    cycles, active = np.diff(starts, axis=1, append=np.nan) / rate, (stops - starts) / rate
    usual = quantile_of(cycles)
    regular = np.where(np.abs(cycles / usual[:, None] - 1) < _ODD_CYCLE, cycles, np.nan)
    return {
        "cycle_s": usual,
        "cycles_per_min": 60 / usual,
        "log_cycle_cv": logarithm(spread_of(regular) / usual + 1e-3),
        "cycle_variation": variation_of(cycles),
        "duty_factor": quantile_of(active / cycles),
        "duty_variation": variation_of(active / cycles),
        "active_s": quantile_of(active),
        "idle_s": quantile_of(cycles - active),
        "idle_variation": variation_of(cycles - active),
    }


def cycle_shape(windows: np.ndarray, rate: float) -> Columns:
    """The timing, and the course of the usual active phase relative to its own mean."""
    starts, stops = active_phases(windows)
    shares = (np.arange(3 * _PARTS) + 0.5) / (3 * _PARTS)
    above = windows - np.quantile(windows, 0.05, axis=1, keepdims=True)
    phases = values_at(above, starts[:, :, None] + (stops - starts)[:, :, None] * shares)
    usual = mean_of(phases)
    usual = divided(usual, usual.mean(axis=1, keepdims=True))
    steps = np.diff(above, axis=1) * rate
    rise, fall = divided(np.quantile(steps, [0.98, 0.02], axis=1), mean_of(phases.mean(axis=2)))
    parts = usual.reshape(len(usual), _PARTS, 3).mean(axis=2)
    return (
        _timing(starts, stops, rate)
        | {f"phase_{number}": part for number, part in enumerate(parts.T, 1)}
        | {
            "peak_over_middle": divided(usual.max(axis=1), parts[:, 3:5].mean(axis=1)),
            "peak_variation": variation_of(phases.max(axis=2)),
            "cycle_likeness": beat_likeness(phases),
            "rise_rate": rise,
            "fall_rate": -fall,
        }
    )


def most_opposed(windows: np.ndarray) -> np.ndarray:
    """Of (windows, samples, channels), each window's two channels that alternate most strongly."""
    series = np.stack([centred(channel) for channel in np.moveaxis(windows, 2, 0)], axis=1)
    products = series @ series.transpose(0, 2, 1)
    first, second = np.triu_indices(windows.shape[2], 1)
    best = products[:, first, second].argmin(axis=1)
    return np.take_along_axis(windows, np.c_[first[best], second[best]][:, None, :], axis=2)


def pair_features(pair: np.ndarray, rate: float) -> Columns:
    """For two alternating channels, as (windows, samples, 2): their mean cycle, their asymmetry,
    and their coordination. No feature depends on which of the two is the left one."""
    sides = [np.ascontiguousarray(pair[:, :, side]) for side in (0, 1)]
    one, other = (cycle_shape(side, rate) for side in sides)
    columns = {name: (one[name] + other[name]) / 2 for name in one}
    for name in ("active_s", "idle_s", "rise_rate", "peak_over_middle"):
        columns[f"{name}_asymmetry"] = divided(np.abs(one[name] - other[name]), columns[name])
    starts = [active_phases(side)[0] for side in sides]
    phases = np.hstack([_step_phases(*starts), _step_phases(*starts[::-1])])
    offset = [quantile_of(_step_phases(*own)) for own in (starts, starts[::-1])]
    total = sides[0] + sides[1]
    return columns | {
        "double_support": one["duty_factor"] + other["duty_factor"] - 1,
        "step_asymmetry": np.abs(offset[0] - offset[1]),
        "phase_error": quantile_of(np.abs(phases - 0.5)),
        "load_asymmetry": divided(
            np.abs((sides[0] - sides[1]).mean(axis=1)), np.abs(total).mean(1)
        ),
        "total_variation": divided(total.std(axis=1), np.abs(total).mean(axis=1)),
    }


def _step_phases(starts: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Where in each cycle the other side's next one begins: 0.5 if they alternate evenly."""
    pairs = zip(others, starts[:, :-1], strict=True)
    following = values_at(others, np.array([np.searchsorted(*own) for own in pairs]))
    phases = (following - starts[:, :-1]) / np.diff(starts, axis=1)
    return np.where(phases < 1, phases, np.nan)
