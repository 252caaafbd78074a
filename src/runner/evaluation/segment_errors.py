"""What kind of mistake each wrong frame is (Ward et al., 2011; Kuebert et al., 2021)."""

import numpy as np
import pandas as pd

from runner.utilities.arrays import runs

KINDS = ("insertion", "overfill", "merge")
_BREAK_AT_STEPS = 5


def segment_errors(
    truth: np.ndarray, predicted: np.ndarray, sequences: np.ndarray
) -> tuple[int, int, int]:
    """Counts of insertion, overfill and merge frames, which add up to all wrong frames.

    A predicted run with no correct frame is an insertion. Otherwise its wrong frames between the
    first and the last correct one are merges, and the rest overfill.
    """
    codes = pd.factorize(predicted)[0]
    starts, stops = runs(sequences * (codes.max(initial=0) + 1) + codes)
    correct = np.flatnonzero(truth == predicted)
    first, beyond = np.searchsorted(correct, starts), np.searchsorted(correct, stops)
    hit = beyond > first
    spanned = (correct[beyond[hit] - 1] - correct[first[hit]] + 1).sum()
    lengths = stops - starts
    return int(lengths[~hit].sum()), int(lengths[hit].sum() - spanned), int(spanned - len(correct))


def sequence_numbers(predictions: pd.DataFrame) -> np.ndarray:
    """A sequence ends with its recording, a step back, or a step over five times the usual one."""
    recordings = pd.factorize(predictions["recording"])[0]
    return sequences_of(recordings, predictions["start_s"].to_numpy())


def sequences_of(recordings: np.ndarray, start_s: np.ndarray) -> np.ndarray:
    steps, same = np.diff(start_s), np.diff(recordings) == 0
    usual = np.median(steps[same]) if same.any() else 0.0
    breaks = ~same | (steps <= 0) | (steps > _BREAK_AT_STEPS * usual)
    return np.concatenate([[0], np.cumsum(breaks)])[: len(start_s)]
