"""New training ECGs from marked ones: the same waves, at another rate, PR and QT.

Each marked beat is cut into an atrial and a ventricular piece. The pieces are stretched separately
and added up again, so that at a fast rate a P wave rides on the T wave before it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from runner.core.recording import Recording
from runner.models.ecg.beat_pieces import RATE, BeatPieces
from runner.models.ecg.disturbances import disturbed, fibrillation_waves
from runner.models.ecg.marked_beats import MarkedRecording

_N_BEATS = 7
"""The outer two are only the neighbours of the rest."""
_BEATS_PER_MINUTE = (28.0, 225.0)
_LONGEST_QT_S, _LONGEST_PR_S, _LONGEST_QRS_S = 0.95, 0.42, 0.22
_SHORTEST_JT_S = 0.09
_MARGIN_S = 0.6
_SHARES = {
    "new_rate": 0.6,
    "long_qt": 0.25,
    "long_pr": 0.15,
    "wide_qrs": 0.12,
    "early_beats": 0.15,
    "fibrillation": 0.12,
    "no_p": 0.02,
    "foreign_p": 0.2,
}
"""How often each of these befalls a new ECG."""


def retimed(
    recordings: Sequence[MarkedRecording], count: int, n_leads: int, rng: np.random.Generator
) -> Iterator[MarkedRecording]:
    """`count` short ECGs of at most `n_leads` leads from each recording with a whole beat."""
    sources = [pieces for pieces in map(BeatPieces.of, recordings) if pieces is not None]
    donors = [pieces for pieces in sources if pieces.has_p.all()]
    for source in sources:
        for _ in range(count):
            happens = {name for name, share in _SHARES.items() if rng.random() < share}
            ventricles = atria = source.some(_N_BEATS, min(n_leads, source.n_leads), rng)
            # Otherwise a kind of complex, such as a paced one, would come to mean "no P wave".
            if donors and ("foreign_p" in happens or rng.random() > (1 + source.has_p.mean()) / 2):
                atria = donors[rng.integers(len(donors))].some(_N_BEATS, ventricles.n_leads, rng)
            yield _assemble(atria, ventricles, happens, rng)


@dataclass(frozen=True)
class _Timing:
    rr_s: float
    p: float
    qrs: float
    st: float
    t: float
    """The factors by which these four are stretched."""
    more_pr_s: float

    @classmethod
    def draw(
        cls, atria: BeatPieces, ventricles: BeatPieces, happens: set[str], rng: np.random.Generator
    ) -> Self:
        p, pr_segment = np.diff(atria.atrial).max(axis=0)[1:3]
        pr_segment += np.diff(atria.ventricular).max(axis=0)[0]
        qrs, st, t = np.diff(ventricles.ventricular).max(axis=0)[1:4]
        rr = ventricles.rr_s * rng.lognormal(0, 0.1)
        if "new_rate" in happens:
            rr = 60 / np.exp(rng.uniform(*np.log(_BEATS_PER_MINUTE)))
        new_qrs = qrs * (rng.uniform(1.2, 1.9) if "wide_qrs" in happens else rng.lognormal(0, 0.08))
        new_qrs = min(new_qrs, 0.4 * rr, max(qrs, _LONGEST_QRS_S))
        qt = (new_qrs + st + t) * (rr / ventricles.rr_s) ** rng.uniform(0.3, 0.5)
        qt *= rng.uniform(1.15, 1.8) if "long_qt" in happens else rng.lognormal(0, 0.07)
        jt = max(min(qt, _LONGEST_QT_S, rr * rng.uniform(0.8, 0.95)) - new_qrs, _SHORTEST_JT_S)
        # QT grows by a broader T wave in some hearts, and by a longer ST segment in others.
        t_factor = (jt / (st + t)) ** rng.uniform(0 if jt > st + t else 0.6, 1.1)
        st_factor = max((jt - t * t_factor) / st, 0.3)
        p_factor = min(rr / atria.rr_s, 1) ** 0.15 * rng.lognormal(0, 0.08)
        pr = (p + pr_segment) * (rr / atria.rr_s) ** 0.2 * rng.lognormal(0, 0.1)
        pr = rng.uniform(0.2, _LONGEST_PR_S) if "long_pr" in happens else pr
        pr = min(pr, _LONGEST_PR_S, rr - new_qrs - _SHORTEST_JT_S)
        return cls(rr, p_factor, new_qrs / qrs, st_factor, t_factor, pr - p * p_factor - pr_segment)


def _assemble(
    atria: BeatPieces, ventricles: BeatPieces, happens: set[str], rng: np.random.Generator
) -> MarkedRecording:
    timing = _Timing.draw(atria, ventricles, happens, rng)
    lengths = np.diff(ventricles.ventricular) * [1, timing.qrs, timing.st, timing.t, 1]
    irregular = "fibrillation" in happens or not atria.has_p.any()
    rr = timing.rr_s * rng.lognormal(
        0, rng.uniform(*(0.05, 0.25) if irregular else (0, 0.05)), _N_BEATS
    )
    if "early_beats" in happens:
        rr *= np.where(rng.random(_N_BEATS) < 0.3, rng.uniform(0.6, 0.9, _N_BEATS), 1.05)
    rr = np.maximum(rr, lengths[:, 1:4].sum(axis=1).max() + 0.01)
    onsets = _MARGIN_S + np.cumsum(rr) - rr[0]
    ventricular = np.column_stack([onsets - lengths[:, 0], lengths]).cumsum(axis=1)
    pr_segments = atria.ventricular[:, 1] - atria.atrial[:, 2] + timing.more_pr_s * atria.has_p
    atrial = (atria.atrial - atria.atrial[:, 2:3]) * timing.p
    atrial += (onsets - np.maximum(pr_segments, 0.008))[:, None]
    has_p = atria.has_p & happens.isdisjoint({"fibrillation", "no_p"})

    signal = np.zeros((round((onsets[-1] + _MARGIN_S) * RATE), ventricles.n_leads))
    p_gain, t_gain = rng.lognormal(0, 0.35, 2)
    for beat in range(_N_BEATS):
        gains = [1, 1, 1, t_gain, t_gain, t_gain]
        ventricles.add(signal, ventricles.ventricular[beat], ventricular[beat], gains)
        if has_p[beat] == atria.has_p[beat]:  # a P wave, or whatever the atria do instead
            atria.add(signal, atria.atrial[beat], atrial[beat], [p_gain] * 4)
    if "fibrillation" in happens:
        signal += fibrillation_waves(signal.shape, RATE, rng)

    seconds = np.column_stack([atrial[:, 1:3], ventricular[:, [1, 2, 4]]])
    seconds[~has_p, :2] = seconds[[0, -1]] = np.nan
    beats_s = onsets + ventricles.anchors_s * timing.qrs
    leads = tuple(f"ecg{number}" for number in range(ventricles.n_leads))
    recording = Recording("", "", disturbed(signal, RATE, rng), RATE, leads)
    return MarkedRecording(recording, beats_s, seconds, has_p.astype(float))
