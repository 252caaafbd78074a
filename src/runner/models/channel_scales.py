"""Windows for other libraries' models: without gaps, and on one scale."""

import numpy as np

from runner.utilities.arrays import column_statistics


def channel_scales(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the spread of each channel of (windows, samples, channels)."""
    return column_statistics(windows.reshape(-1, windows.shape[2]))


def scaled_windows(
    windows: np.ndarray, scales: tuple[np.ndarray, np.ndarray], standardize: bool
) -> np.ndarray:
    """A missing value becomes its channel's mean."""
    mean, spread = scales
    filled = np.where(np.isfinite(windows), windows, mean)
    return np.asarray((filled - mean) / spread) if standardize else filled
