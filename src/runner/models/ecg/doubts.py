"""How far a beat's markers may be off, and the flags that follow from it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from runner.cardiology.wave_marks import INTERVALS, MARKERS
from runner.models.ecg.strips import Strip

LIMITS_MS = {"pr": 40.0, "qrs": 25.0, "qt": 25.0}
"""An interval is flagged if the uncertainties of its two ends add up, in quadrature, to more."""
_SHORTEST_RR_S = 0.25
"""240 a minute. Nothing faster is trained on, and flutter waves may pass for beats."""
_NEIGHBOURS = 7
_NEAR_EDGE_S = 0.03
_IRREGULAR_FROM = 0.06
"""The usual change from one RR interval to the next, as a share of it."""
_RHYTHM_BEATS = 9
_CLEAR_P_S = 0.02


def marker_uncertainty(
    beats_s: np.ndarray, markers: np.ndarray, spreads_s: np.ndarray, own_s: np.ndarray | float
) -> np.ndarray:
    """A model's own, plus half of how far each marker strays from those of the beats around it.

    Where a model gives none, the usual straying and the leads' spread stand in for it.
    """
    places = pd.DataFrame(markers - beats_s[:, None])
    strays = (places - places.rolling(_NEIGHBOURS, min_periods=2, center=True).median()).abs()
    usual = strays.rolling(_NEIGHBOURS, min_periods=2, center=True).mean().to_numpy()
    own_s = np.where(np.isnan(own_s), np.fmax(usual, spreads_s / 3), own_s)
    return np.asarray(own_s + strays.fillna(0).to_numpy() / 2)


def unclear_p_waves(beats_s: np.ndarray, onset_uncertainty_s: np.ndarray) -> np.ndarray:
    """In an irregular rhythm, an uncertain P wave is more likely a wave of fibrillation."""
    rr = pd.Series(beats_s).diff().bfill(limit=1)
    change = (rr.diff().abs() / rr).rolling(_RHYTHM_BEATS, min_periods=3, center=True).median()
    return np.asarray((change.to_numpy() > _IRREGULAR_FROM) & (onset_uncertainty_s > _CLEAR_P_S))


def beyond_window(strip: Strip, markers: np.ndarray) -> np.ndarray:
    """(beats, 2): whether the P onset and the T offset press against the ends of their beat."""
    starts, ends = strip.seconds_at(strip.first), strip.seconds_at(strip.stop)
    early = (markers[:, 0] < starts + _NEAR_EDGE_S) & ~strip.cut_start
    late = (markers[:, -1] > ends - _NEAR_EDGE_S) & ~strip.cut_end
    early[1:] |= late[:-1] & np.isfinite(markers[1:, 0])  # its P wave may be the rest of that T
    return np.column_stack([early, late])


def beat_flags(
    beats_s: np.ndarray, markers: np.ndarray, uncertainty_s: np.ndarray, beyond: np.ndarray
) -> list[str]:
    """Each beat's reasons for doubt, between spaces. `qt_...` concerns the QT alone."""
    reasons: dict[str, np.ndarray] = {}
    for name, ends in INTERVALS.items():
        columns = [MARKERS.index(end) for end in ends]
        sure = 1000 * np.hypot(*uncertainty_s[:, columns].T) <= LIMITS_MS[name]
        reasons[f"{name}_uncertain"] = np.isfinite(markers[:, columns]).all(axis=1) & ~sure
    reasons["pr_beyond_window"], reasons["qt_beyond_window"] = beyond.T
    rr = pd.Series(beats_s).diff().rolling(3, min_periods=1, center=True).median()
    reasons["too_fast"] = (rr < _SHORTEST_RR_S).to_numpy()
    return _joined(reasons)


def _joined(reasons: Mapping[str, np.ndarray]) -> list[str]:
    names = np.array(list(reasons))
    return [" ".join(names[row]) for row in np.column_stack(list(reasons.values()))]
