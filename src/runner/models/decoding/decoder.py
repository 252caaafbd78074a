"""What all decoders share: emissions from the classifier, and transitions from the labels."""

from abc import abstractmethod
from dataclasses import dataclass
from itertools import product
from typing import ClassVar, Literal, Self, cast

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

from runner.core.bounds import AtLeastTwo, OpenShare, Positive, Share
from runner.core.lengths import count_at
from runner.core.look_ahead import WHOLE_RECORDING, LookAhead, Timing
from runner.core.samples import Samples
from runner.digests.memo import remember
from runner.metrics.confusion import (
    METRICS,
    accuracy,
    balanced_accuracy,
    confusion_of_codes,
    macro_f1,
)
from runner.models.adapter import UNCALIBRATED
from runner.models.base import Classifier, class_table, fit_cached
from runner.models.decoding.confidence import Confidence
from runner.models.decoding.held_out import held_out_proba
from runner.models.wrapper import Wrapper
from runner.utilities.arrays import runs

WHOLE_SEQUENCE = LookAhead(
    "the decoder",
    WHOLE_RECORDING,
    wording="The decoder reads each tested sequence to its end before it labels the start.",
    instead="decoder=hmm_online",
)
_CRITERIA = METRICS | {"balanced_and_f1": lambda m: (balanced_accuracy(m) + macro_f1(m)) / 2}


@dataclass(eq=False, repr=False, kw_only=True)
class Decoder(Wrapper):
    """Smooths a classifier's labels over time, by what it has learned of the changes of class.

    A class's emission score is `emission_weight * log(posterior / prior**prior_exponent)`.
    """

    needs: ClassVar[frozenset[str]] = frozenset({"sequences"})
    start: Literal["uniform", "prior"] = "uniform"
    """The chances of the classes at the start of a sequence."""
    prior_exponent: float = 1.0
    """1 divides the classes' shares out of the posteriors; 0 leaves them in."""
    emission_weight: Positive = 1.0
    """How much the classifier counts against the transitions. Less is smoother."""
    tune: bool = False
    """Choose `prior_exponent` and `emission_weight` on grouped inner folds."""
    prior_exponents: tuple[float, ...] = (-0.25, 0.0, 0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 1.0)
    """The values that tuning tries."""
    emission_weights: tuple[Positive, ...] = (1.0, 0.5, 0.25, 0.125)
    """The values that tuning tries."""
    criterion: Literal["macro_f1", "balanced_accuracy", "accuracy", "balanced_and_f1"] = "macro_f1"
    """What tuning maximizes."""
    keep_accuracy: bool = True
    """Tuning passes over settings that are less accurate than the classifier alone."""
    tolerance: Share = 0.0
    """Of the settings this close to the best score, the one with the fewest switches is taken."""
    n_folds: AtLeastTwo = 3
    """The number of inner folds."""
    floor: OpenShare = 1e-3
    """The least posterior, so that a classifier's zero cannot veto a whole path."""
    pseudocount: Positive = 0.1
    """Added to each transition's count, so that an unseen one is unlikely but possible."""
    calibrate: bool = True
    """Learn on the inner folds how often a decoded label is right. It changes no label."""
    seed: int = 0
    use_order: bool = True
    """Learn which class follows which. If false, it learns only how long each class persists."""

    confidence_ = cast(Confidence | None, None)

    @abstractmethod
    def path(self, emissions: np.ndarray, lengths: list[int]) -> np.ndarray:
        """The class code of each frame, for sequences of these lengths laid end to end."""

    def smoothed(self, proba: np.ndarray, lengths: list[int]) -> np.ndarray:
        """The decoder's own probabilities. By default they are the classifier's."""
        return proba

    def fit_dynamics(self, sequences: list[np.ndarray]) -> None:
        """Learn from the class codes of each sequence, in which -1 means no label."""
        n = len(self.classes_)
        counts = np.full((n, n), self.pseudocount)
        for codes in sequences:
            known = (codes[:-1] >= 0) & (codes[1:] >= 0)
            np.add.at(counts, (codes[:-1][known], codes[1:][known]), 1)
        if not self.use_order and n > 1:
            counts = _without_order(counts, sequences)
        self.transitions_ = counts / counts.sum(axis=1, keepdims=True)

    def fit(self, samples: Samples) -> Self:
        fitted, held_out = fit_cached(self.inner, samples), None
        is_needed = self.tune or not fitted.calibrated
        if len(fitted.classes_) > 1 and (is_needed or self.calibrate):
            try:
                held_out = remember(
                    "fits", held_out_proba, self.inner, samples, self.n_folds, self.seed
                )
            except ValueError:  # too little data to hold any out; `caveats` says so
                if is_needed:
                    raise
        return self.fit_around(fitted, samples, held_out)

    def fit_around(self, fitted: Classifier, samples: Samples, held_out: np.ndarray | None) -> Self:
        """Fit around a fitted classifier, given its probabilities for rows that it had not seen."""
        self._keep(fitted)
        codes = pd.Index(self.classes_).get_indexer(samples.labels)
        known, n = codes >= 0, len(self.classes_)
        self.prior_ = np.bincount(codes[known], minlength=n) / known.sum()
        self.start_ = self.prior_ if self.start == "prior" else np.full(n, 1 / n)
        self.step_s_ = samples.step_s()
        self.fit_dynamics([codes[rows] for rows in samples.sequences()])
        self.prior_exponent_, self.emission_weight_ = self.prior_exponent, self.emission_weight
        self.calibration_: LogisticRegression | None = None
        if held_out is None or n == 1:
            return self
        if not fitted.calibrated:
            self.calibration_ = LogisticRegression(max_iter=500)
            self.calibration_.fit(_log(held_out[known]), codes[known])
        proba, lengths = self._calibrate(held_out), _lengths(samples)
        if self.tune:
            self._tune(held_out, codes, lengths)
        if self.calibrate:
            path, smoothed = (
                self.path(self.emissions(proba), lengths),
                self.smoothed(proba, lengths),
            )
            self.confidence_ = Confidence.learn(*(x[known] for x in (proba, smoothed, path, codes)))
        return self

    def frames_in(self, length: int | str, key: str) -> int:
        """A number of frames as it is; a duration in the frames of the training data."""
        return length if isinstance(length, int) else count_at(length, 1 / self.step_s_, key)

    def emissions(self, proba: np.ndarray) -> np.ndarray:
        log_ratio = np.log(np.maximum(proba, self.floor)) - self.prior_exponent_ * np.log(
            self.prior_
        )
        return np.asarray(self.emission_weight_ * log_ratio)

    def predict_proba(self, samples: Samples) -> np.ndarray:
        return self._decoded(self.estimator_.predict_proba(samples), _lengths(samples))[0]

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        # As plain arrays, since a stream would pay for each operation on a table at every window.
        columns = {name: own.array for name, own in self.estimator_.predict_table(samples).items()}
        plain = np.column_stack([columns.pop(f"p_{name}") for name in self.classes_])
        more = {"undecoded" if name == "predicted" else name: own for name, own in columns.items()}
        return class_table(self.classes_, *self._decoded(plain, _lengths(samples)), **more)

    def decoded_table(self, proba: np.ndarray, samples: Samples) -> pd.DataFrame:
        """The output for these rows, given the classifier's probabilities for them."""
        return class_table(self.classes_, *self._decoded(proba, _lengths(samples)))

    def _decoded(self, plain: np.ndarray, lengths: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """The p_ columns, and the class code of each frame."""
        proba = self._calibrate(plain)
        path, smoothed = self.path(self.emissions(proba), lengths), self.smoothed(proba, lengths)
        if self.confidence_ is None:
            return smoothed, path
        return self.confidence_.proba(proba, smoothed, path), path

    @property
    def calibrated(self) -> bool:
        return self.calibrate

    def tables(self) -> dict[str, pd.DataFrame]:
        pairs = pd.DataFrame(product(self.classes_, repeat=2), columns=["from", "to"])
        tables = super().tables() | {
            "transitions": pairs.assign(probability=self.transitions_.ravel())
        }
        if self.tune:
            chosen = {
                "prior_exponent": self.prior_exponent_,
                "emission_weight": self.emission_weight_,
            }
            tables["decoder"] = pd.DataFrame([chosen])
        return tables

    def _own_look_ahead(self, timing: Timing) -> list[LookAhead]:
        return [WHOLE_SEQUENCE]

    def caveats(self) -> list[str]:
        inner = [caveat for caveat in super().caveats() if caveat != UNCALIBRATED]
        return inner if self.confidence_ is not None else [*inner, UNCALIBRATED]

    def _calibrate(self, proba: np.ndarray) -> np.ndarray:
        if self.calibration_ is None:
            return proba
        return np.asarray(self.calibration_.predict_proba(_log(proba)))

    def _tune(self, held_out: np.ndarray, codes: np.ndarray, lengths: list[int]) -> None:
        known, proba = codes >= 0, self._calibrate(held_out)

        def matrix(predicted: np.ndarray) -> np.ndarray:
            return confusion_of_codes(codes[known], predicted[known], len(self.classes_))

        least = float(accuracy(matrix(held_out.argmax(axis=1)))) if self.keep_accuracy else 0.0
        rows = []
        for setting in product(self.prior_exponents, self.emission_weights):
            self.prior_exponent_, self.emission_weight_ = setting
            path = self.path(self.emissions(proba), lengths)
            result = matrix(path)
            reached, score = min(float(accuracy(result)), least), _CRITERIA[self.criterion](result)
            rows.append((setting, reached, float(score), np.count_nonzero(np.diff(path))))
        tried = pd.DataFrame(rows, columns=["setting", "reached", "score", "switches"])
        tried = tried[tried["reached"] == tried["reached"].max()]
        tried = tried[tried["score"] >= tried["score"].max() - self.tolerance]
        self.prior_exponent_, self.emission_weight_ = tried.at[
            tried["switches"].idxmin(), "setting"
        ]


def _without_order(counts: np.ndarray, sequences: list[np.ndarray]) -> np.ndarray:
    """Each episode ends once, and any other class is as likely to follow as the next.

    Counting only the changes that were seen would make the last class of a protocol endless.
    """
    n = len(counts)
    episodes = np.concatenate([codes[runs(codes)[0]] for codes in sequences])
    endings = np.maximum(np.bincount(episodes[episodes >= 0], minlength=n), 1)
    return np.where(np.eye(n, dtype=bool), counts, endings[:, None] / (n - 1))


def _lengths(samples: Samples) -> list[int]:
    return [len(rows) for rows in samples.sequences()]


def _log(proba: np.ndarray) -> np.ndarray:
    return np.asarray(np.log(np.maximum(proba, 1e-6)))
