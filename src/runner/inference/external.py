"""A saved model on another cohort, as an experiment whose single fold fits nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.look_ahead import Timing
from runner.core.recording import Recording
from runner.core.samples import Samples
from runner.datasets.harmonization import ClassMap
from runner.evaluation.folds import Fold
from runner.evaluation.splits import Masks, SubjectKFold, Validation
from runner.experiment.experiment import Experiment
from runner.experiment.fold_loop import Control, FoldLoop, FoldResult
from runner.experiment.screening import Screening, usable_part
from runner.inference.fitted_pipeline import FittedPipeline
from runner.inference.input_checks import apart_unless_stated
from runner.inference.input_needs import require_needs
from runner.inference.model_input import conformed, require_a_row_each, require_values
from runner.models.base import Estimator
from runner.parallel.workers import Workers

_BASELINE_FOLDS = 10


@dataclass(frozen=True, kw_only=True)
class External(Validation):
    """Tests a saved model on all of the data, and trains on none of it."""

    held_out: ClassVar[tuple[str, ...]] = ()
    question: ClassVar[str] = "another cohort"

    def split(self, table: pd.DataFrame) -> Masks:
        yield np.zeros(len(table), bool), np.ones(len(table), bool)


@dataclass(frozen=True)
class _WithoutFitting(FoldLoop):
    dataset: Dataset

    def run(
        self,
        estimator: Estimator,
        samples: Samples,
        folds: Sequence[Fold],
        label: str = "folds",
        whole_too: bool = False,
        controls: Sequence[Control] = (),
    ) -> list[FoldResult]:
        return [self._tested(estimator, samples.take(fold.test), controls) for fold in folds]

    def _tested(self, fitted: Estimator, test: Samples, controls: Sequence[Control]) -> FoldResult:
        given = apart_unless_stated(test, self.dataset) if fitted.joins_recordings else test
        with threadpool_limits(1):
            output = fitted.predict_table(given.blind())
            checked = {name: t for control in controls for name, t in control(fitted, test).items()}
        declared = fitted.look_ahead(Timing.of(test))
        return FoldResult(output, {}, fitted.caveats(), declared, fitted.relies_on(), checked)


@dataclass(frozen=True, eq=False)
class _Evaluation(Experiment):
    @property
    def baseline_folds(self) -> list[Fold]:
        """The training data is not at hand, so baselines learn from the cohort's other subjects."""
        table, known = self.samples.table, self.has_truth
        rows = np.arange(len(table))
        if len(subjects := np.unique(self.samples.subjects[known])) < 2:
            return [Fold(0, rows, rows)]
        groups = SubjectKFold(n_folds=_BASELINE_FOLDS, seed=self.seed).test_groups(subjects)
        tested = [table["subject"].isin(group).to_numpy() for group in groups]
        return [Fold(number, rows[~test], rows[test]) for number, test in enumerate(tested)]


def external_experiment(
    model: FittedPipeline, dataset: Dataset, mapping: ClassMap | None = None, seed: int = 0
) -> Experiment:
    """What `cross_validate` takes to score a saved model on labelled data.

    `mapping` gives, for each label of the data, the classes of the model that it stands for.
    """
    target, pipeline = model.target, model.pipeline
    dataset, estimator = target.on_cohort(dataset, pipeline.estimator, model.classes, mapping or {})
    recordings: tuple[Recording, ...] = tuple(conformed(model, r) for r in dataset.recordings)
    given = replace(dataset, recordings=recordings, simulated=dataset.simulated or model.simulated)
    require_needs(model.needs or (), recordings)
    require_values(model, given)
    pipeline = replace(pipeline, estimator=estimator)
    samples, notes = pipeline.samples(given)
    if dataset.window_size is not None:
        require_a_row_each(dataset, samples, model.window_size and model.window_size / model.rate)
    screening = Screening.of(samples, pipeline.windowing)
    samples, notes = usable_part(samples, pipeline.windowing), notes + screening.notes
    given = replace(given, caveats=(*given.caveats, *screening.warnings))
    if not (known := target.has_truth(samples)).any():
        raise DataError(
            "No sample of this data has a truth to score. If the labels were not found, name them "
            "with dataset.columns.label or dataset.labels, and check what was read with "
            "`python -m runner inspect`. For data without labels, use `predict`."
        )
    target.check_cohort(samples)
    if not known.all():
        notes.append(f"{(~known).sum():,} of {len(samples):,} samples have no truth to score.")
    notes.append(
        "The baselines do not know the model's training data. They are "
        + (
            "cross-validated by subject within this cohort."
            if len(set(samples.subjects[known])) > 1
            else "fitted on the very data that they are scored on, which favours them."
        )
    )
    fold = Fold(0, np.empty(0, int), np.arange(len(samples)))
    loop = _WithoutFitting(Workers(1), None, given)
    return _Evaluation(given, pipeline, External(), samples, [fold], model.task, notes, loop, seed)
