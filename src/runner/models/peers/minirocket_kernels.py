"""MiniRocket's convolutions. Importing this module loads numba."""

import numba
import numpy as np

_LENGTH, _HALF = 9, 4


@numba.njit(cache=True, nogil=True, fastmath=True)
def convolve(series: np.ndarray, peaks: np.ndarray, dilation: int, output: np.ndarray) -> None:
    """Fills `output`, as long as the series, which counts as zero beyond its ends."""
    size = len(series)
    output[:] = 0
    for tap in range(_LENGTH):
        weight = np.float32(2 if tap in (peaks[0], peaks[1], peaks[2]) else -1)
        shift = (tap - _HALF) * dilation
        target = output[max(0, -shift) : min(size, size - shift)]
        source = series[max(0, shift) : min(size, size + shift)]
        for place in range(len(target)):
            target[place] += weight * source[place]


@numba.njit(cache=True, nogil=True, fastmath=True)
def shares_above(
    windows: np.ndarray,
    peaks: np.ndarray,
    dilations: np.ndarray,
    counts: np.ndarray,
    channels: np.ndarray,
    thresholds: np.ndarray,
) -> np.ndarray:
    """For each window and threshold, the share of its kernel's output that exceeds it."""
    n_rows, n_channels, size = windows.shape
    features = np.empty((n_rows, len(thresholds)), np.float32)
    summed, output = np.empty(size, np.float32), np.empty(size, np.float32)
    for row in range(n_rows):
        column = 0
        for number, dilation in enumerate(dilations):
            for kernel in range(len(peaks)):
                summed[:] = 0
                for channel in range(n_channels):
                    if channels[number, kernel, channel]:
                        series = windows[row, channel]
                        for place in range(size):
                            summed[place] += series[place]
                convolve(summed, peaks[kernel], dilation, output)
                # Every other kernel uses only the output that the padding does not touch.
                margin = _HALF * dilation * ((number + kernel) % 2)
                used = output[margin : size - margin]
                for _ in range(counts[number]):
                    above, threshold = 0, thresholds[column]
                    for place in range(len(used)):
                        above += used[place] > threshold
                    features[row, column] = above / len(used)
                    column += 1
    return features
