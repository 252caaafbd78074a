"""A pipeline on a dataset, cut into folds: what the fold loop, tuning and analyses work on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from runner.core.abstract import require_complete
from runner.core.dataset import Dataset
from runner.core.samples import Samples
from runner.evaluation.folds import Fold, make_folds
from runner.evaluation.splits import Validation
from runner.experiment.copied_people import check_no_copies
from runner.experiment.fold_loop import FoldLoop, FoldResult
from runner.experiment.pipeline import Pipeline
from runner.experiment.screening import Screening
from runner.experiment.seal import open_part
from runner.experiment.targets.base import Study, Target
from runner.experiment.targets.choice import target_of
from runner.experiment.tasks.base import Task
from runner.experiment.tasks.choice import task_of
from runner.models.base import Estimator
from runner.parallel.workers import Workers


@dataclass(frozen=True, eq=False)
class Experiment:
    dataset: Dataset
    pipeline: Pipeline
    validation: Validation
    samples: Samples
    folds: list[Fold]
    task: Task
    notes: list[str]
    loop: FoldLoop
    seed: int

    @classmethod
    def prepare(
        cls,
        dataset: Dataset,
        pipeline: Pipeline,
        validation: Validation,
        loop: FoldLoop | None = None,
        seed: int = 0,
    ) -> "Experiment":
        """Cut the samples and the folds. By default, folds run in this process with no cache."""
        for part in pipeline.estimator.parts():
            require_complete(type(part))
        loop = loop or FoldLoop(Workers(1), None)
        dataset = open_part(target_of(pipeline).prepared(dataset), validation)
        samples, notes = pipeline.samples(dataset)
        screening = Screening.of(samples, pipeline.windowing)
        notes = notes + screening.notes
        if screening.warnings:
            dataset = replace(dataset, caveats=(*dataset.caveats, *screening.warnings))
        samples = pipeline.for_training(samples, dataset.classes)
        unsplit = cls(
            dataset, pipeline, validation, samples, [], task_of(pipeline), notes, loop, seed
        )
        unsplit.target.check_samples(samples, dataset, pipeline)
        folds, skipped = make_folds(validation, samples, unsplit.has_truth)
        unsplit.target.check_folds(samples, folds)
        if not validation.allows_overlap:
            dataset = check_no_copies(dataset, samples, folds, validation.copies == "warn")
        if n_unknown := int((~unsplit.has_truth).sum()):
            skipped.append(f"{n_unknown:,} of {len(samples):,} samples have no truth to score.")
        return replace(unsplit, dataset=dataset, folds=folds, notes=notes + skipped)

    def on(self, dataset: Dataset) -> "Experiment":
        """The same experiment on a variant of its data, which is not checked again."""
        samples = self.pipeline.for_training(self.pipeline.samples(dataset)[0], dataset.classes)
        folds, _ = make_folds(self.validation, samples, self.target.has_truth(samples))
        return replace(self, dataset=dataset, samples=samples, folds=folds)

    @property
    def target(self) -> Target:
        return target_of(self.pipeline)

    @property
    def study(self) -> Study:
        return Study(
            self.dataset, self.pipeline, self.validation, self.samples, self.task, self.seed
        )

    @property
    def baseline_folds(self) -> list[Fold]:
        """The folds on which the baselines are fitted and tested."""
        return self.folds

    @cached_property
    def has_truth(self) -> np.ndarray:
        return self.target.has_truth(self.samples)

    @cached_property
    def bare_samples(self) -> Samples:
        """The samples without their features, which makes `take` cheap."""
        return self.samples.with_features(np.empty((len(self.samples), 0)), [])

    def predictions(self, fold: Fold, result: FoldResult) -> pd.DataFrame:
        return self._predictions(fold, result.output)

    def pooled_predictions(self, outputs: Sequence[pd.DataFrame]) -> pd.DataFrame:
        """Of all its folds, from an output each. One table costs pandas far less than many."""
        pairs = list(zip(self.folds, outputs, strict=True))
        if not self.task.is_row_wise or not all(
            len(own) == len(fold.test) and own.columns.equals(outputs[0].columns)
            for fold, own in pairs
        ):
            return pd.concat([self._predictions(*pair) for pair in pairs])
        test = self.bare_samples.take(np.concatenate([fold.test for fold in self.folds]))
        table = self.task.predictions(test, pd.concat(outputs), self.dataset.classes)
        names = np.repeat([fold.name for fold in self.folds], list(map(len, outputs)))
        return self.task.scored(table.assign(fold=names))

    def _predictions(self, fold: Fold, output: pd.DataFrame) -> pd.DataFrame:
        test = self.bare_samples.take(fold.test)
        table = self.task.predictions(test, output, self.dataset.classes)
        return self.task.scored(table).assign(fold=fold.name)

    def cross_predict(
        self, folds: Sequence[Fold], estimator: Estimator | None = None, label: str = "folds"
    ) -> list[pd.DataFrame]:
        """The predictions table of each of any folds over these samples."""
        estimator = self.pipeline.estimator if estimator is None else estimator
        results = self.loop.run(estimator, self.samples, folds, label)
        return [self.predictions(*pair) for pair in zip(folds, results, strict=True)]
