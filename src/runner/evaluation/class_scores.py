"""The metrics of class predictions, from a table that is turned into numbers once."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import pandas as pd

from runner.evaluation.probabilities import calibration_error, macro_auc
from runner.evaluation.segment_errors import KINDS, segment_errors, sequences_of
from runner.metrics import confusion as metrics


def classes_of(predictions: pd.DataFrame) -> list[str]:
    return [name.removeprefix("p_") for name in predictions.columns if name.startswith("p_")]


@dataclass(frozen=True, eq=False)
class Answers:
    """Rows of a predictions table, with each class as its number."""

    classes: list[str]
    truth: np.ndarray
    predicted: np.ndarray
    proba: np.ndarray

    @classmethod
    def of(cls, predictions: pd.DataFrame) -> "Answers":
        classes = classes_of(predictions)
        proba = np.column_stack([predictions[f"p_{name}"].to_numpy(float) for name in classes])
        codes = (metrics.class_codes(predictions[name], classes) for name in ("truth", "predicted"))
        return Answers(classes, next(codes), next(codes), proba)

    def take(self, rows: np.ndarray) -> Self:
        values = {own.name: getattr(self, own.name) for own in fields(self)}
        arrays = {name: own[rows] for name, own in values.items() if isinstance(own, np.ndarray)}
        return replace(self, **arrays)

    @property
    def confidence(self) -> np.ndarray:
        return np.asarray(self.proba[np.arange(len(self.proba)), self.predicted])

    @property
    def correct(self) -> np.ndarray:
        return np.asarray(self.truth == self.predicted)

    def scores(self) -> dict[str, float]:
        matrix, confidence = self._confusion(self.predicted), self.confidence
        recalls = zip(self.classes, metrics.recalls(matrix), strict=True)
        return {
            **_overall(matrix),
            **{f"recall_{name}": float(recall) for name, recall in recalls},
            "kappa": float(metrics.kappa(matrix)),
            "auc": macro_auc(self.proba, self.truth),
            "mean_confidence": float(confidence.mean()),
            "calibration_error": calibration_error(confidence, self.correct),
        }

    def _confusion(self, predicted: np.ndarray) -> np.ndarray:
        return metrics.confusion_of_codes(self.truth, predicted, len(self.classes))


@dataclass(frozen=True, eq=False)
class AnswersInTime(Answers):
    """Those of windows, which also have errors in time, and perhaps a class before decoding."""

    recording: np.ndarray
    start_s: np.ndarray
    fold: np.ndarray | None
    """Only if some window was tested in several folds."""
    undecoded: np.ndarray | None

    @classmethod
    def of(cls, predictions: pd.DataFrame) -> "AnswersInTime":
        plain = Answers.of(predictions)
        repeats = predictions.duplicated(["recording", "start_s"]).any()
        undecoded = None
        if "undecoded" in predictions:  # under tuning, only some folds may have chosen a decoder
            names = predictions["undecoded"].fillna(predictions["predicted"])
            undecoded = metrics.class_codes(names, plain.classes)
        return AnswersInTime(
            **vars(plain),
            recording=pd.factorize(predictions["recording"])[0],
            start_s=predictions["start_s"].to_numpy(),
            fold=predictions["fold"].to_numpy() if repeats else None,
            undecoded=undecoded,
        )

    def scores(self) -> dict[str, float]:
        own = self if self.fold is None else self.take(np.argsort(self.fold, kind="stable"))
        sequences = sequences_of(own.recording, own.start_s)
        scores = super().scores() | own._segment_shares(own.predicted, sequences)
        if own.undecoded is None:
            return scores
        before = _overall(own._confusion(own.undecoded))
        before |= own._segment_shares(own.undecoded, sequences)
        return scores | {f"undecoded_{name}": value for name, value in before.items()}

    def _segment_shares(self, predicted: np.ndarray, sequences: np.ndarray) -> dict[str, float]:
        counts = segment_errors(self.truth, predicted, sequences)
        return {kind: count / len(predicted) for kind, count in zip(KINDS, counts, strict=True)}


def _overall(matrix: np.ndarray) -> dict[str, float]:
    return {name: float(metric(matrix)) for name, metric in metrics.METRICS.items()}
