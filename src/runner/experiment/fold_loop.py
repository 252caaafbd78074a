"""Fit a clone on each fold's training part, and predict its test part without the truth."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from runner.core import memo
from runner.core.errors import DataError, UserError
from runner.core.fingerprint import fingerprint
from runner.core.progress import progress
from runner.core.samples import UNLABELLED, Samples
from runner.evaluation.folds import Fold
from runner.models.base import Estimator, fit_cached
from runner.parallel.pool import Pool
from runner.storage.cache import MISSING, Cache


@dataclass(frozen=True)
class FoldResult:
    output: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    caveats: list[str]


@dataclass(frozen=True)
class FoldLoop:
    workers: Pool
    cache: Cache | None

    def run(
        self, estimator: Estimator, samples: Samples, folds: Sequence[Fold], label: str = "folds"
    ) -> list[FoldResult]:
        """Each fold is cached by the worker that finishes it, so a stopped run loses little."""
        shared = fingerprint([_fit_and_predict, estimator, samples]) if self.cache else ""
        keys = [fingerprint([shared, fold.train, fold.test]) for fold in folds]
        results = [self.cache.get("folds", key) if self.cache else MISSING for key in keys]
        missing = [index for index, result in enumerate(results) if result is MISSING]
        tasks = [(estimator, folds[index], self.cache, keys[index]) for index in missing]
        with progress(label, len(folds), len(folds) - len(missing)) as bar:
            for position, result in self.workers.map(_fit_and_predict, samples, tasks):
                results[missing[position]] = result
                bar.update()
        return results


def _fit_and_predict(
    samples: Samples, task: tuple[Estimator, Fold, Cache | None, str]
) -> FoldResult:
    estimator, fold, cache, key = task
    with memo.using(cache):
        try:
            fitted = fit_cached(estimator, samples.take(fold.train))
        except UserError:
            raise
        except ValueError as error:  # how scikit-learn refuses data or settings that do not suit it
            labels = samples.labels[fold.train]
            counts = pd.Series(labels[labels != UNLABELLED]).value_counts().to_dict()
            raise DataError(
                f"The model cannot be fitted on fold {fold.name}, whose training samples are "
                f"{counts}: {str(error).rstrip('.')}. Check its settings, or give it more data."
            ) from error
        output = fitted.predict_table(samples.take(fold.test).blind())
    result = FoldResult(output, fitted.tables(), fitted.caveats())
    if cache:
        cache.put("folds", key, result)
    return result
