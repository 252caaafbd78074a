"""The four states of a heart cycle, and marks of them: `state, start_s, end_s`, in time order."""

import numpy as np
import pandas as pd

STATES = ("s1", "systole", "s2", "diastole")
S1, SYSTOLE, S2, DIASTOLE = range(4)
GRADES = ("normal", "mild", "severe")
_CODES = {state: code for code, state in enumerate(STATES)}
_TOUCHING_S = 0.03


def state_marks(codes: np.ndarray, start_s: np.ndarray, end_s: np.ndarray) -> pd.DataFrame:
    states = np.array(STATES, dtype=object)[np.asarray(codes, dtype=int)]
    return pd.DataFrame({"state": states, "start_s": start_s, "end_s": end_s})


def has_states(marks: pd.DataFrame | None) -> bool:
    return marks is not None and "state" in marks and len(marks) > 0


def state_codes(marks: pd.DataFrame) -> np.ndarray:
    return np.array([_CODES.get(state, -1) for state in marks["state"].tolist()], np.intp)


def states_at(marks: pd.DataFrame, seconds: np.ndarray) -> np.ndarray:
    """The state's code at each moment, or -1 where nothing is marked."""
    if not len(marks):
        return np.full(len(seconds), -1)
    row = np.searchsorted(marks["start_s"].to_numpy(), seconds, side="right") - 1
    inside = (row >= 0) & (seconds < marks["end_s"].to_numpy()[row])
    return np.where(inside, state_codes(marks)[row], -1)


def whole_cycles(marks: pd.DataFrame) -> np.ndarray:
    """A row per unbroken cycle: the starts of its four states, and its end, in seconds."""
    start, end = marks["start_s"].to_numpy(float), marks["end_s"].to_numpy(float)
    rows = np.arange(max(len(marks) - 3, 0))[:, None] + np.arange(4)
    in_order = (state_codes(marks)[rows] == np.arange(4)).all(axis=1)
    touching = (np.abs(start[rows[:, 1:]] - end[rows[:, :-1]]) < _TOUCHING_S).all(axis=1)
    rows = rows[in_order & touching]
    return np.column_stack([start[rows], end[rows[:, -1]]])
