"""A left-right HMM with Gaussian emissions, and the sequences that it is run on."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, cast, get_args

import numpy as np

BackendName = Literal["numba", "hmmlearn"]


@dataclass(frozen=True, eq=False)
class LeftRight:
    """Each state stays or hands on to the next, and one may skip ahead instead."""

    means: np.ndarray
    """(states, features)"""
    covariances: np.ndarray
    """(states, features, features)"""
    stay: np.ndarray
    """The chance of staying, per state. The rest of the last state's is the model's exit."""
    skip_from: int = 0
    skip_to: int = 0
    skip_share: float = 0.0
    """Of the departures from `skip_from`, the share that goes to `skip_to`."""

    def __len__(self) -> int:
        return len(self.means)

    def departures(self) -> tuple[np.ndarray, float]:
        """The chance of moving to the next state, per state, and that of the skip."""
        advance = 1 - self.stay
        skip = float(advance[self.skip_from] * self.skip_share)
        advance[self.skip_from] -= skip
        return advance, skip


@dataclass(frozen=True, eq=False)
class Sequences:
    """Sequences laid end to end. Each frame allows a range of states, which is how a path is made
    to start, pass and end somewhere. Every state allowed at a first frame starts with weight 1."""

    frames: np.ndarray
    """(frames, features)"""
    lengths: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray

    @classmethod
    def end_to_end(cls, frames: np.ndarray, lengths: np.ndarray, n_states: int) -> "Sequences":
        """Sequences that run from the first state to the last."""
        lowest = np.zeros(len(frames), np.int16)
        highest = np.full(len(frames), n_states - 1, np.int16)
        stops = np.cumsum(lengths)
        highest[stops - lengths] = 0
        lowest[stops - 1] = n_states - 1
        return cls(frames, lengths, lowest, highest)

    @property
    def bounds(self) -> np.ndarray:
        return np.concatenate([[0], np.cumsum(self.lengths)])

    def take(self, chosen: np.ndarray) -> "Sequences":
        rows = ranges(self.bounds[:-1][chosen], self.lengths[chosen])
        return Sequences(
            self.frames[rows], self.lengths[chosen], self.lowest[rows], self.highest[rows]
        )


def ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The indices of several ranges, one after another."""
    return np.asarray(
        np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())
    )


class Backend(Protocol):
    """The three problems of an HMM. Every sequence must allow at least one path."""

    def log_likelihoods(self, models: Sequence[LeftRight], sequences: Sequences) -> np.ndarray:
        """(sequences, models), for models with the same states and skip."""

    def ranking_scores(self, models: Sequence[LeftRight], sequences: Sequences) -> np.ndarray:
        """The same, only as exactly as choosing among the models needs."""

    def viterbi(self, model: LeftRight, sequences: Sequences) -> np.ndarray:
        """Each frame's state on the most likely path."""

    def posteriors(self, model: LeftRight, sequences: Sequences) -> tuple[np.ndarray, np.ndarray]:
        """State probabilities as (frames, states), and each sequence's log-likelihood."""


def load_backend(name: BackendName) -> Backend:
    if name not in get_args(BackendName):  # the name may come from a stored model
        raise ValueError(f"There is no HMM backend '{name}'.")
    return cast(Backend, importlib.import_module(f"runner.models.ecg.hmm.{name}_backend"))
