"""Train one chain, or K of them by the likelihood k-means of Thomas et al. (2006)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from runner.core.errors import DataError
from runner.models.ecg.chains import WAVES, Chain, P
from runner.models.ecg.hmm.left_right import LeftRight
from runner.models.ecg.hmm.training import Trainer
from runner.models.ecg.marked_beats import MarkedBeats

Start = Literal["random", "shape"]

_SHAPE_S = np.arange(-0.24, 0.4, 0.016)
_PRIOR_BEATS = 1.0


def train_chain(
    beats: MarkedBeats, sizes: Sequence[int], trainer: Trainer, fallback: Chain | None = None
) -> Chain:
    """The generic chain. A wave with no example is the fallback's; with no P wave marked at all,
    the chain never reports one."""
    waves: list[LeftRight] = []
    never_p = not beats.durations[:, P].any()
    for wave, size in enumerate(sizes):
        segments = beats.segments(wave, size)
        if len(segments.lengths):
            waves.append(trainer.train(segments, size))
        elif fallback is not None:
            waves.append(fallback.waves[wave])
        elif wave == P and never_p:
            unused = np.zeros(size, int)
            base = waves[0]
            waves.append(LeftRight(base.means[unused], base.covariances[unused], base.stay[unused]))
        else:
            raise DataError(
                f"No training beat has a '{WAVES[wave]}' wave that is marked at both ends and "
                f"lasts {size} frames. Mark the QRS onset, QRS offset and T offset of some whole "
                "beats, or lower model.n_states."
            )
    return Chain(tuple(waves), 1.0 if never_p else _no_p_share(beats.has_p, 0.5))


def bic_by_states(beats: MarkedBeats, wave: int, most: int, trainer: Trainer) -> dict[int, float]:
    """BIC per number of states, on the same segments. A state takes at least a frame, so no more
    states are tried than 95% of the segments have frames."""
    durations = beats.durations[:, wave]
    if not durations.any():
        return {}
    most = min(most, int(np.quantile(durations[durations > 0], 0.05)))
    return {
        size: trainer.bic(beats.segments(wave, size, durations >= most), size)
        for size in range(1, most + 1)
    }


def specialize(
    prior: Chain,
    beats: MarkedBeats,
    trainer: Trainer,
    among: np.ndarray,
    start: Chain | None = None,
) -> Chain:
    """A chain for the beats in a mask, shrunk toward `prior`, which also fills in absent waves."""
    waves = []
    for wave, general in enumerate(prior.waves):
        segments = beats.segments(wave, len(general), among)
        begin = start.waves[wave] if start else None
        found = len(segments.lengths)
        waves.append(trainer.train(segments, len(general), begin, general) if found else general)
    return Chain(tuple(waves), _no_p_share(beats.has_p[among], prior.no_p_share))


def _no_p_share(has_p: np.ndarray, prior: float) -> float:
    return float(
        (np.sum(has_p == 0) + _PRIOR_BEATS * prior) / (np.isfinite(has_p).sum() + _PRIOR_BEATS)
    )


@dataclass(frozen=True)
class Clusters:
    chains: list[Chain]
    members: np.ndarray
    """Each beat's chain."""
    history: list[dict[str, float]]


@dataclass(frozen=True, kw_only=True)
class LikelihoodKMeans:
    n_chains: int
    start: Start
    max_rounds: int
    min_beats: int
    trainer: Trainer
    frame_rate: float
    seed: int

    def fit(self, beats: MarkedBeats, generic: Chain) -> Clusters:
        """Train a chain per cluster and move each beat to its likeliest, until none moves."""
        count = min(self.n_chains, len(beats) // self.min_beats)
        if count < 2:
            return Clusters([generic], np.zeros(len(beats), int), [])
        sequences = beats.beats.sequences(generic.sizes, self.frame_rate)
        members = self._first_partition(beats, count)
        chains: dict[int, Chain] = {}
        scores = np.full((len(beats), count), -np.inf)
        changed, history = np.unique(members), []
        # Later rounds go on from the last one's chains, and need only follow the beats that moved.
        resumed = replace(self.trainer, viterbi_steps=1, baum_welch_steps=1)
        for number in range(1, self.max_rounds + 1):
            for k in changed:
                trainer = resumed if k in chains else self.trainer
                chains[k] = specialize(generic, beats, trainer, members == k, chains.get(k))
            models = [chains[k].joined() for k in changed]
            scores[:, changed] = self.trainer.backend.ranking_scores(models, sequences)
            members, before = self._assign(scores), members
            moved = members != before
            history.append(
                {
                    "round": number,
                    "chains": len(np.unique(members)),
                    "moved": int(moved.sum()),
                    "log_likelihood": float(scores.max(axis=1).sum() / len(sequences.frames)),
                }
            )
            changed = np.intersect1d(np.union1d(members[moved], before[moved]), members)
            if not moved.any():
                break
        kept, members = np.unique(members, return_inverse=True)
        return Clusters([chains[k] for k in kept], members, history)

    def _assign(self, scores: np.ndarray) -> np.ndarray:
        """Dissolve clusters under `min_beats`, smallest first, by striking out their scores."""
        while True:
            members = scores.argmax(axis=1)
            sizes = np.bincount(members, minlength=scores.shape[1])
            alive = np.flatnonzero(np.isfinite(scores[0]))
            smallest = alive[sizes[alive].argmin()]
            if sizes[smallest] >= self.min_beats:
                return np.asarray(members)
            scores[:, smallest] = -np.inf

    def _first_partition(self, marked: MarkedBeats, count: int) -> np.ndarray:
        if self.start == "random":
            return np.random.default_rng(self.seed).permutation(len(marked)) % count
        from sklearn.cluster import KMeans

        beats = marked.beats
        offsets = beats.anchor[:, None] + np.rint(_SHAPE_S * self.frame_rate).astype(int)
        rows = beats.starts[:, None] + offsets.clip(0, beats.lengths[:, None] - 1)
        shapes = beats.frames[rows].reshape(len(marked), -1).astype(float)
        count = min(count, len(np.unique(shapes, axis=0)))
        return np.asarray(KMeans(count, n_init=1, random_state=self.seed).fit_predict(shapes))
