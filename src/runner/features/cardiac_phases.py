"""What is heard in each phase of the cardiac cycle, given the cycles' boundaries."""

from typing import Literal

import numpy as np

from runner.cardiology.heart_states import STATES
from runner.signal.heart_sound import BANDS_HZ, LEVEL_HOP_S
from runner.utilities.arrays import percentiles

Group = Literal["murmur", "steadiness", "spectrum", "timing", "diastole"]
_SLICES = (1, 4, 1, 4)
"""S1, systole, S2 and diastole are each cut into this many equal slices."""
_S1, _S2, _EARLY_DIASTOLE, _LATE_DIASTOLE = 0, 5, 6, 9
_SYSTOLE, _MID_SYSTOLE = slice(1, 5), slice(2, 4)
_DIASTOLE, _MID_DIASTOLE = slice(6, 10), slice(7, 9)
_QUIET_PERCENTILE = 15


def phase_features(levels: np.ndarray, cycles_s: np.ndarray) -> dict[Group, dict[str, float]]:
    """From `band_levels` and at least one row of `whole_cycles`. None depends on the gain."""
    grid = slice_levels(levels, cycles_s)
    return {
        "murmur": _murmur(grid),
        "steadiness": _steadiness(grid),
        "spectrum": _spectrum(grid),
        "timing": _timing(cycles_s),
        "diastole": _diastole(grid),
    }


def diastolic_excess(levels: np.ndarray, cycles_s: np.ndarray) -> float:
    """By how many dB mid-diastole is louder than mid-systole, where it is most so up to 360 Hz.

    In quiet cycles, and in two neighbouring bands at once, as a murmur is broad and steady.
    """
    quiet = percentiles(slice_levels(levels, cycles_s), 25)
    excess = quiet[_MID_DIASTOLE, :8].mean(axis=0) - quiet[_MID_SYSTOLE, :8].mean(axis=0)
    return float((excess[1:] + excess[:-1]).max() / 2)


def slice_levels(levels: np.ndarray, cycles_s: np.ndarray) -> np.ndarray:
    """The mean level of each slice of each cycle, as (cycles, slices, bands)."""
    lengths = np.repeat(np.diff(cycles_s) / _SLICES, _SLICES, axis=1)
    edges_s = np.cumsum(np.column_stack([cycles_s[:, 0], lengths]), axis=1)
    edges = edges_s / LEVEL_HOP_S + 0.5
    integrals = np.cumsum(np.pad(levels.astype(float), ((1, 0), (0, 0))), axis=0)
    at_edges = np.stack([np.interp(edges, np.arange(len(c)), c) for c in integrals.T], axis=-1)
    return np.asarray(np.diff(at_edges, axis=1) / np.diff(edges)[..., None])


def _quiet_excess(grid: np.ndarray) -> np.ndarray:
    """Each slice's level over mid-diastole's, which cancels the sensor's colour, in quiet cycles.

    A murmur comes in every cycle and noise in some, so a low percentile keeps only the murmur.
    """
    quiet = percentiles(grid, _QUIET_PERCENTILE)
    return np.asarray(quiet - quiet[_MID_DIASTOLE].mean(axis=0))


def _murmur(grid: np.ndarray) -> dict[str, float]:
    return _named({f"systole{i}": row for i, row in enumerate(_quiet_excess(grid)[_SYSTOLE], 1)})


def _diastole(grid: np.ndarray) -> dict[str, float]:
    """Each quarter of diastole over systole's quietest. The others take diastole for silent."""
    quiet = _quiet_excess(grid)
    excess = quiet[_DIASTOLE] - quiet[_SYSTOLE].min(axis=0)
    return _named({f"quarter{i}": row for i, row in enumerate(excess, 1)})


def _steadiness(grid: np.ndarray) -> dict[str, float]:
    """How regularly, from cycle to cycle, systole is louder than diastole."""
    excess = grid[:, _MID_SYSTOLE].mean(axis=1) - grid[:, _MID_DIASTOLE].mean(axis=1)
    found = {
        "louder_share": (excess > 0).mean(axis=0),
        "excess_over_spread": excess.mean(axis=0) / (excess.std(axis=0) + 1),
    }
    return _named(found | {f"excess_p{q}": percentiles(excess, q) for q in (25, 75)})


def _spectrum(grid: np.ndarray) -> dict[str, float]:
    """Each phase's spectrum against the heart sounds' own level, and against mid-diastole's."""
    typical, excess = np.median(grid, axis=0), _quiet_excess(grid)
    spectra = {
        "s1": typical[_S1],
        "systole": typical[_MID_SYSTOLE].mean(axis=0),
        "s2": typical[_S2],
        "diastole": typical[_MID_DIASTOLE].mean(axis=0),
    }
    reference = typical[[_S1, _S2], :4].mean()
    found = {name: spectrum - reference for name, spectrum in spectra.items()}
    slices = {"s1": _S1, "s2": _S2, "early": _EARLY_DIASTOLE, "late": _LATE_DIASTOLE}
    found |= {f"{name}_over_mid_diastole": excess[index] for name, index in slices.items()}
    return _named(found | {"s1_over_s2": spectra["s1"] - spectra["s2"]})


def _timing(cycles_s: np.ndarray) -> dict[str, float]:
    lengths = np.diff(cycles_s)
    whole = lengths.sum(axis=1)
    found = {
        "cycle_s": float(np.median(whole)),
        "cycle_spread": float(np.ptp(percentiles(whole, (25, 75))) / np.median(whole)),
        "corrected_interval": float(np.median(lengths[:, :2].sum(axis=1) / np.sqrt(whole))),
    }
    for state, column in zip(STATES, lengths.T, strict=True):
        found |= {f"{state}_mean_s": column.mean(), f"{state}_spread_s": column.std()}
    return found


def _named(rows: dict[str, np.ndarray]) -> dict[str, float]:
    return {
        f"{name}_{band}hz": value
        for name, row in rows.items()
        for band, value in zip(BANDS_HZ, row, strict=True)
    }
