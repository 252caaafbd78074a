"""Fit a clone on each fold's training part, and predict its test part without the truth."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import pandas as pd

from runner.core.errors import DataError, UserError
from runner.core.look_ahead import LookAhead, Timing
from runner.core.samples import UNLABELLED, Samples
from runner.digests import memo
from runner.digests.cache_key import cache_key
from runner.digests.fingerprint import fingerprint
from runner.evaluation.folds import Fold
from runner.models.base import Estimator, fit_cached
from runner.parallel.pool import Pool
from runner.parallel.user_state import map_in_user_state
from runner.storage.cache import MISSING, Cache
from runner.utilities.progress import progress

Control = Callable[[Estimator, Samples], dict[str, pd.DataFrame]]
"""Gives further predictions tables by name, from a fold's fitted estimator and test samples."""
_Task = tuple[Estimator, Fold | None, Cache | None, str, Sequence[Control]]


@dataclass(frozen=True)
class FoldResult:
    output: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    caveats: list[str]
    look_ahead: Sequence[LookAhead] = ()
    relies_on: Sequence[str] = ()
    controls: Mapping[str, pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True)
class FoldLoop:
    workers: Pool
    cache: Cache | None

    def run(
        self,
        estimator: Estimator,
        samples: Samples,
        folds: Sequence[Fold],
        label: str = "folds",
        whole_too: bool = False,
        controls: Sequence[Control] = (),
    ) -> list[FoldResult]:
        """Each fold is cached by the worker that finishes it, so a stopped run loses little."""
        code = [_fit_and_predict, estimator, controls]
        shared = cache_key([code, samples]).reusable if self.cache else ""
        keys = [shared and fingerprint([shared, fold.train, fold.test]) for fold in folds]
        results = [self.cache.get("folds", key) if self.cache and key else MISSING for key in keys]
        missing = [index for index, result in enumerate(results) if result is MISSING]
        tasks: list[_Task] = [(estimator, folds[n], self.cache, keys[n], controls) for n in missing]
        # A fit on all samples waits in the cache. Made afterwards, it would leave workers idle.
        if tasks and shared and whole_too and self.workers.n_jobs > 1:
            tasks.insert(0, (estimator, None, self.cache, "", ()))  # first, as it takes longest
        with progress(label, len(folds), len(folds) - len(missing)) as bar:
            for position, result in map_in_user_state(self.workers, code, _work, samples, tasks):
                if result is not None:
                    results[missing[position - len(tasks)]] = result
                    bar.update()
        return results


def _work(samples: Samples, task: _Task) -> FoldResult | None:
    estimator, fold, cache, key, controls = task
    if fold is not None:
        return _fit_and_predict(samples, (estimator, fold, cache, key, controls))
    with memo.using(cache), suppress(Exception):  # a fold, or the later fit, reports it
        fit_cached(estimator, samples)
    return None


def _fit_and_predict(
    samples: Samples, task: tuple[Estimator, Fold, Cache | None, str, Sequence[Control]]
) -> FoldResult:
    estimator, fold, cache, key, controls = task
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
                f"{counts or len(labels)}: {str(error).rstrip('.')}. Check its settings, or "
                "give it more data."
            ) from error
        test = samples.take(fold.test)
        output = fitted.predict_table(test.blind())
        checked = {name: t for control in controls for name, t in control(fitted, test).items()}
    declared = fitted.look_ahead(Timing.of(samples))
    result = FoldResult(
        output, fitted.tables(), fitted.caveats(), declared, fitted.relies_on(), checked
    )
    if cache and key:
        cache.put("folds", key, result)
    return result
