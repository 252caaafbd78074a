"""Operations on many windows at once, for feature sets that find beats, cycles or dips.

Each row is one window, and no row affects another. Events are kept as a (windows, events) array
that is padded with NaN, since windows differ in how many they hold.
"""

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d, uniform_filter1d

Columns = dict[str, np.ndarray]
TINY = 1e-20


def prefixed(prefix: str, columns: Columns) -> Columns:
    return {f"{prefix}{name}": values for name, values in columns.items()}


def divided(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """The quotient, or NaN where the divisor is zero or missing."""
    return np.asarray(top / np.where(np.abs(bottom) > TINY, bottom, np.nan))


def logarithm(values: np.ndarray) -> np.ndarray:
    """To base 10, and NaN where a value is not positive, as for a flat window."""
    return np.asarray(np.log10(np.where(values > TINY, values, np.nan)))


def centred(windows: np.ndarray) -> np.ndarray:
    """Without the mean. The first sample goes first, so that a flat window becomes exactly zero."""
    shifted = windows - windows[:, :1]
    return np.asarray(shifted - shifted.mean(axis=1, keepdims=True))


def smoothed(windows: np.ndarray, width: float) -> np.ndarray:
    """The moving average over the nearest odd number of samples."""
    return np.asarray(uniform_filter1d(windows, int(width) // 2 * 2 + 1, axis=1, mode="nearest"))


def band_limited(windows: np.ndarray, rate: float, low_hz: float, high_hz: float) -> np.ndarray:
    """The response of a second-order Butterworth filter run both ways, on the mirrored window.

    Unlike a recursive filter, it takes windows of any length and a band beyond half the rate.
    """
    hertz = np.arange(windows.shape[1]) * rate / (2 * windows.shape[1])
    gain = 1 / (1 + (hertz / high_hz) ** 4)
    if low_hz:
        gain *= hertz**4 / (hertz**4 + low_hz**4)
    return np.asarray(fft.idct(fft.dct(centred(windows)) * gain))


def autocorrelation(windows: np.ndarray) -> np.ndarray:
    """At each lag from 0, where it is 1. It tapers with the lag, and is 0 for a flat window."""
    size = windows.shape[1]
    length = fft.next_fast_len(2 * size, real=True)
    sums = fft.irfft(np.square(np.abs(fft.rfft(centred(windows), length))), length)[:, :size]
    return np.asarray(sums / (sums[:, :1] + TINY))


def peak_offsets(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """How far the vertex of a parabola through each peak and its neighbours lies from the peak."""
    before, at, after = (values_at(values, places + step) for step in (-1, 0, 1))
    return np.nan_to_num(divided(before - after, 2 * (before - 2 * at + after))).clip(-0.5, 0.5)


def local_peaks(windows: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """A mask of the inner samples that are the highest within each row's `reach` on either side."""
    is_peak = np.zeros(windows.shape, bool)
    is_peak[:, 1:-1] = (windows[:, 1:-1] > windows[:, :-2]) & (windows[:, 1:-1] >= windows[:, 2:])
    for own in np.unique(reach):
        rows = windows[reach == own]
        is_peak[reach == own] &= rows >= maximum_filter1d(rows, 2 * int(own) + 1, axis=1)
    return is_peak


def switched_on(is_high: np.ndarray, is_low: np.ndarray) -> np.ndarray:
    """A switch with hysteresis: on from a high sample until the next low one."""
    places = np.arange(is_high.shape[1])
    latest = np.maximum.accumulate(np.where(is_high | is_low, places, 0), axis=1)
    return np.take_along_axis(is_high, latest, axis=1)


def places_of(mask: np.ndarray) -> np.ndarray:
    """The places at which each row is true. There are at least three columns."""
    rows, places = np.nonzero(mask)
    counts = mask.sum(axis=1)
    padded = np.full((len(mask), max(counts.max(initial=0), 3)), np.nan)
    padded[rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]] = places
    return padded


def values_at(windows: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Each row's values at its own places, interpolated linearly. NaN outside the row."""
    last, flat = windows.shape[1] - 1, places.reshape(len(places), -1)
    inside = (flat >= 0) & (flat <= last)
    flat = np.where(inside, flat, 0)
    below = flat.astype(int)
    low = np.take_along_axis(windows, below, axis=1)
    high = np.take_along_axis(windows, np.minimum(below + (flat > below), last), axis=1)
    return np.where(inside, low + (flat - below) * (high - low), np.nan).reshape(places.shape)


def on_grid(times: np.ndarray, values: np.ndarray, rate: float, size: int) -> np.ndarray:
    """Values at rising times in seconds, interpolated to `size` even steps. 0 if there are none."""
    grid, series = np.arange(size) / rate, np.zeros((len(times), size))
    known = np.isfinite(times) & np.isfinite(values)
    for row in np.flatnonzero(known.any(axis=1)):
        series[row] = np.interp(grid, times[row, known[row]], values[row, known[row]])
    return series


def count_of(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.isfinite(values).sum(axis=1))


def mean_of(values: np.ndarray) -> np.ndarray:
    """Along the second axis, of the values that are present. NaN, without a warning, if none is."""
    return divided(np.nansum(values, axis=1), count_of(values))


def spread_of(values: np.ndarray) -> np.ndarray:
    """The sample standard deviation, in the same way."""
    squares = np.nansum(np.square(values - mean_of(values)[:, None]), axis=1)
    return np.asarray(np.sqrt(divided(squares, np.maximum(count_of(values) - 1, 0))))


def quantile_of(values: np.ndarray, share: float = 0.5) -> np.ndarray:
    """A quantile of each row, by default the median, in the same way."""
    return values_at(
        np.sort(values, axis=1),
        share * (count_of(values)[:, None] - 1.0) - (count_of(values)[:, None] == 0),
    )[:, 0]


def variation_of(values: np.ndarray) -> np.ndarray:
    """The interquartile range over the median: a coefficient of variation that ignores outliers."""
    spread = quantile_of(values, 0.75) - quantile_of(values, 0.25)
    return np.where(count_of(values) > 2, divided(spread, np.abs(quantile_of(values))), np.nan)


def longest_run(mask: np.ndarray) -> np.ndarray:
    """The number of samples in each row's longest run of true values."""
    places = np.arange(1, mask.shape[1] + 1)
    return np.asarray((places - np.maximum.accumulate(np.where(mask, 0, places), axis=1)).max(1))


def run_count(mask: np.ndarray) -> np.ndarray:
    """The number of runs of true values in each row."""
    return np.asarray(mask[:, 0] + (mask[:, 1:] & ~mask[:, :-1]).sum(axis=1))


def band_powers(
    hertz: np.ndarray, power: np.ndarray, bands: dict[str, tuple[float, float]]
) -> Columns:
    """The power from each band's lower edge to just under its upper one, if the spectrum has it."""
    masks = {name: (hertz >= low) & (hertz < high) for name, (low, high) in bands.items()}
    return {name: power[:, mask].sum(axis=1) for name, mask in masks.items() if mask.any()}


def edge_hz(hertz: np.ndarray, power: np.ndarray, share: float) -> np.ndarray:
    """The lowest frequency up to which lies this share of the power."""
    sums = np.cumsum(power, axis=1)
    return np.where(
        sums[:, -1] > TINY, hertz[(sums >= share * sums[:, -1:]).argmax(axis=1)], np.nan
    )
