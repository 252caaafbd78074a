"""Choose the rate that the recordings share, and the rate at which each is first put on a grid."""

import numpy as np

from runner.core.errors import DataError
from runner.datasets.own import clock, grid
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings, times_of
from runner.readers.times import SECOND
from runner.utilities.text import some_of

JITTERED_RATE_WITHIN = 1.1
"""A rate that is measured from jittered stamps may lie this far above the one that is set."""


def _steady_rate(track: Readings) -> float | None:
    """The rate that the device was set to, if the rows are its samples and not single readings."""
    if track.rate or track.clock_rate:
        return track.rate or track.stated_rate
    rate = grid.infer_rate([track])
    if rate and clock.is_wave(track, rate) and grid.holds_each_row(times_of(track).micros, rate):
        return rate
    return None


def first_rate_of(track: Readings, rate: float, is_mixed: bool) -> float:
    """The track's own rate if it is to be resampled; else `rate`, whose samples take the mean."""
    if track.rate is not None:
        return track.rate if track.rate <= rate or clock.is_wave(track, track.rate) else rate
    if track.clock_rate:
        return track.clock_rate if clock.is_wave(track, track.clock_rate) else rate
    own, micros = grid.infer_rate([track]) or rate, times_of(track).micros
    if own == rate or not clock.is_wave(track, own):
        return rate
    if own < rate * JITTERED_RATE_WITHIN:
        fits = grid.holds_each_row(micros, rate) and (not is_mixed or clock.are_alike(own, rate))
        return rate if fits or not _steady_rate(track) else own
    # Stamps that come in bursts have a usual step that is not the sensor's.
    return own if (np.diff(micros).clip(max=SECOND) * own / SECOND).mean() < 2 else rate


def _shared_rate(found: list[Readings]) -> float | None:
    """That of the file with the median sample, so never a mean of rates that no file has."""
    if len(stated := {track.rate for track in found}) == 1 and None not in stated:
        return stated.pop()
    pooled = grid.infer_rate([track.with_row_times() for track in found])
    rates = np.array([_steady_rate(track) or 0.0 for track in found])
    sizes = np.array([len(track.values) - 1 for track in found])
    if pooled is None or 2 * sizes[rates > 0].sum() <= sizes.sum():
        return pooled
    fastest_first = np.argsort(-rates)
    reached = np.cumsum((sizes * (rates > 0))[fastest_first])
    median = float(rates[fastest_first][np.searchsorted(reached, reached[-1] / 2)])
    # Short files of one rate measure it best together.
    return pooled if _are_of_one_rate(found, rates[rates > 0].tolist(), pooled) else median


def _are_of_one_rate(found: list[Readings], measured: list[float], rate: float) -> bool:
    """Whether rates that were measured from stamps differ only by chance."""
    return max(measured) < min(measured) * JITTERED_RATE_WITHIN and all(
        not (track.rate or track.clock_rate) and grid.holds_each_row(times_of(track).micros, rate)
        for track in found
    )


def rate_for(found: list[Readings], options: ReadOptions) -> float:
    rate = options.rate or _shared_rate(found)
    if rate is None:
        raise DataError(
            f"{found[0].origin}: no subject has rows at two different times, so there is no rate. "
            "Check dataset.columns.subject and dataset.columns.time, or set dataset.rate."
        )
    return float(rate)


def differ_in_rate(shared: list[Readings], shared_rate: float, notes: Notes) -> bool:
    """Whether the files were recorded at several rates, which a note then names."""
    own_rates = sorted({rate for track in shared if (rate := _steady_rate(track))})
    is_mixed = len(own_rates) > 1 and not clock.are_alike(own_rates[0], own_rates[-1])
    if is_mixed := is_mixed and not _are_of_one_rate(shared, own_rates, shared_rate):
        notes.say(
            f"The files differ in rate: {some_of([f'{rate:g} Hz' for rate in own_rates])}. All are "
            f"brought to {shared_rate:g} Hz (see dataset.rate)."
        )
    return is_mixed
