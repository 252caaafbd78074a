"""The sequence network of Kuebert et al. (2021): dense, LSTM, dense, softmax."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy.special import softmax

from runner.core.bounds import PositiveInt
from runner.core.carried import along_sequences
from runner.core.look_ahead import LookAhead, Timing
from runner.core.samples import Samples
from runner.models.networks.classifier import NetworkClassifier


@dataclass(eq=False, repr=False, kw_only=True)
class Lstm(NetworkClassifier):
    """A recurrent network over each sequence of feature rows.

    It runs forward only, and its state starts afresh at each sequence.
    """

    needs: ClassVar[frozenset[str]] = frozenset({"features", "sequences"})
    units: tuple[PositiveInt, PositiveInt, PositiveInt] = (64, 64, 32)
    """Of its dense, LSTM and second dense layer."""
    piece: PositiveInt = 60
    """Sequences are cut into pieces of this many frames, overlapping by half, for training."""

    def prepare(self, samples: Samples) -> None:
        self.n_features_ = samples.features.shape[1]

    def build(self) -> Any:
        from runner.models.networks.modules import LstmModule

        return LstmModule(self.n_features_, self.units, len(self.classes_))

    def examples(self, samples: Samples, codes: np.ndarray) -> list[np.ndarray]:
        half = max(self.piece // 2, 1)
        pieces = [
            rows[start : start + self.piece]
            for rows in samples.sequences()
            for start in range(0, max(len(rows) - self.piece + half, 1), half)
            if (codes[rows[start : start + self.piece]] >= 0).any()
        ]
        length = max(map(len, pieces))
        features = np.zeros((len(pieces), length, self.n_features_), np.float32)
        targets = np.full((len(pieces), length), -1, np.int64)
        for index, rows in enumerate(pieces):
            features[index, : len(rows)], targets[index, : len(rows)] = (
                samples.features[rows],
                codes[rows],
            )
        return [features, targets]

    def outputs(self, samples: Samples) -> np.ndarray:
        from runner.models.networks import trainer

        features, lengths = samples.features.astype(np.float32), list(map(len, samples.sequences()))
        return along_sequences(self, features, lengths, partial(trainer.recur, self.network()))

    def predict_proba(self, samples: Samples) -> np.ndarray:
        return np.asarray(softmax(self.outputs(samples), axis=1))

    def look_back(self) -> int:
        return 0  # it carries its state

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        return []

    def caveats(self) -> list[str]:
        return [
            "Where all follow one script, an LSTM can learn it; augmentation=reorder stops that."
        ]
