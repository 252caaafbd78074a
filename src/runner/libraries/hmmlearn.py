"""A Gaussian HMM with a range of allowed states per frame, through hmmlearn's private hook."""

import numpy as np
from hmmlearn.hmm import GaussianHMM

from runner.libraries.guard import Library

HMMLEARN = Library("hmmlearn", "0.3.3")

with HMMLEARN.guard():
    HMMLEARN.require_parameters(GaussianHMM._compute_log_likelihood, "self", "X")


class RangedHmm(GaussianHMM):
    """Reads each frame's lowest and highest allowed state from two columns after its features."""

    def _compute_log_likelihood(self, rows: np.ndarray) -> np.ndarray:
        states = np.arange(self.n_components)
        allowed = (rows[:, -2:-1] <= states) & (states <= rows[:, -1:])
        return np.where(allowed, super()._compute_log_likelihood(rows[:, :-2]), -np.inf)
