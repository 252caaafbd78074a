"""Train a left-right HMM on sequences that run through all of its states."""

from dataclasses import dataclass

import numpy as np

from runner.models.ecg.hmm.left_right import Backend, LeftRight, Sequences, ranges

_VARIANCE_FLOOR = 1e-5
"""Added to every variance, so that a flat stretch cannot make a covariance singular."""
_LEAST_CHANCE = 1e-3


@dataclass(frozen=True)
class Trainer:
    """Viterbi training, then Baum-Welch; each ends at its cap, or once it has settled."""

    backend: Backend
    viterbi_steps: int
    baum_welch_steps: int
    prior_frames: float = 0.0
    """The weight of a prior model, in frames per state."""
    tolerance: float = 0.005
    """Settled: under this share of frames change state, or this gain in nats per frame."""

    def train(
        self,
        sequences: Sequences,
        n_states: int,
        start: LeftRight | None = None,
        prior: LeftRight | None = None,
    ) -> LeftRight:
        """Without a `start`, each sequence is first split evenly among the states."""
        columns = np.ones((1 + sequences.frames.shape[1], len(sequences.frames)))
        columns[1:] = sequences.frames.T
        products = (columns[:, None] * columns).reshape(len(columns) ** 2, -1)

        def estimate(shares: np.ndarray) -> LeftRight:
            moments = (products @ shares).T.reshape(n_states, len(columns), -1)
            return self._estimate(moments, len(sequences.lengths), prior)

        one_hot = np.eye(n_states)
        path = even_split(sequences.lengths, n_states)
        model = start or estimate(one_hot.take(path, axis=0))
        for _ in range(self.viterbi_steps):
            path, before = self.backend.viterbi(model, sequences), path
            model = estimate(one_hot.take(path, axis=0))
            if np.count_nonzero(path != before) < self.tolerance * len(path):
                break
        reached = -np.inf
        for _ in range(self.baum_welch_steps):
            shares, scores = self.backend.posteriors(model, sequences)
            model = estimate(shares)
            if scores.sum() - reached < self.tolerance * len(path):
                break
            reached = scores.sum()
        return model

    def _estimate(
        self, moments: np.ndarray, n_sequences: int, prior: LeftRight | None
    ) -> LeftRight:
        """From each state's sum of (1, x)(1, x)'. Every sequence leaves every state just once, so
        the transitions follow from the time spent in it."""
        exits = np.full(len(moments), float(n_sequences))
        if prior is not None:
            centres = np.column_stack([np.ones(len(prior)), prior.means])
            expected = np.einsum("si,sj->sij", centres, centres)
            expected[:, 1:, 1:] += prior.covariances
            moments = moments + self.prior_frames * expected
            exits += self.prior_frames * (1 - prior.stay)
        frames = moments[:, 0, 0]
        means = moments[:, 0, 1:] / frames[:, None]
        covariances = moments[:, 1:, 1:] / frames[:, None, None]
        covariances -= np.einsum("si,sj->sij", means, means)
        covariances += _VARIANCE_FLOOR * np.eye(means.shape[1])
        stay = np.clip(1 - exits / frames, _LEAST_CHANCE, 1 - _LEAST_CHANCE)
        return LeftRight(means, covariances, stay)

    def bic(self, sequences: Sequences, n_states: int) -> float:
        """The Bayesian information criterion of a model trained on these. Lower is better."""
        model = self.train(sequences, n_states)
        size = sequences.frames.shape[1]
        n_parameters = n_states * (size + size * (size + 1) // 2 + 1)
        fit = self.backend.log_likelihoods([model], sequences).sum()
        return float(n_parameters * np.log(len(sequences.frames)) - 2 * fit)


def even_split(lengths: np.ndarray, n_states: int) -> np.ndarray:
    return np.asarray(ranges(np.zeros_like(lengths), lengths) * n_states // lengths.repeat(lengths))
