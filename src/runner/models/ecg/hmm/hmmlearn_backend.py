"""The HMM algorithms by hmmlearn: dense and slow, and the reference for the numba backend."""

from collections.abc import Iterator, Sequence

import numpy as np

from runner.libraries.hmmlearn import RangedHmm
from runner.models.ecg.hmm.left_right import LeftRight, Sequences


def log_likelihoods(models: Sequence[LeftRight], sequences: Sequences) -> np.ndarray:
    return np.column_stack(
        [
            [hmm.score(rows) + np.log(hmm.n_components) for rows in _each(sequences)]
            for hmm in map(_dense, models)
        ]
    )


ranking_scores = log_likelihoods


def viterbi(model: LeftRight, sequences: Sequences) -> np.ndarray:
    return np.asarray(_dense(model).predict(_rows(sequences), sequences.lengths))


def posteriors(model: LeftRight, sequences: Sequences) -> tuple[np.ndarray, np.ndarray]:
    hmm = _dense(model)
    scores, parts = zip(*map(hmm.score_samples, _each(sequences)), strict=True)
    return np.concatenate(parts)[:, :-1], np.array(scores) + np.log(hmm.n_components)


def _dense(model: LeftRight) -> RangedHmm:
    """Rows must sum to 1, so the exit leads to one more state, which no frame allows."""
    advance, skip = model.departures()
    hmm = RangedHmm(len(model) + 1, covariance_type="full")
    hmm.startprob_ = np.full(len(model) + 1, 1 / (len(model) + 1))
    hmm.transmat_ = np.diag(np.append(model.stay, 1)) + np.diag(advance, 1)
    hmm.transmat_[model.skip_from, model.skip_to] += skip
    hmm.means_ = np.concatenate([model.means, model.means[-1:]])
    hmm.covars_ = np.concatenate([model.covariances, model.covariances[-1:]])
    return hmm


def _rows(sequences: Sequences) -> np.ndarray:
    return np.column_stack([sequences.frames, sequences.lowest, sequences.highest])


def _each(sequences: Sequences) -> Iterator[np.ndarray]:
    yield from np.split(_rows(sequences), sequences.bounds[1:-1])
