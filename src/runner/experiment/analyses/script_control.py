"""Does the score hold when the tested people do things in another order?"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from runner.core.bounds import PositiveInt
from runner.experiment.cross_validation import OWN_WINDOWS
from runner.experiment.experiment import Experiment
from runner.models.base import fit_cached
from runner.reporting.section import Section
from runner.signal.reordering import Cut, commonest_label, reorder
from runner.storage.run_folder import Run

_ORDERS: dict[Cut, str] = {"rest": "reordered within rest", "changes": "reordered at every change"}


@dataclass(frozen=True, kw_only=True)
class ScriptControl:
    """The score when the tested people's episodes are put in another order."""

    repeats: PositiveInt = 3
    """How many random orders are tried."""

    def __call__(self, run: Run, experiment: Experiment) -> list[Section]:
        by_subject = experiment.validation.held_out == ("subject",)
        if (
            not (experiment.dataset.scripted and by_subject)
            or {"tuning", OWN_WINDOWS} & run.tables.keys()
        ):
            return []
        estimator, samples = experiment.pipeline.estimator, experiment.samples
        models = [fit_cached(estimator, samples.take(fold.train)) for fold in experiment.folds]
        names = [
            n for n in ("balanced_accuracy", "undecoded_balanced_accuracy") if n in run.metrics
        ]
        rows = [{"order": "as recorded"} | {name: run.metrics[name] for name in names}]
        rng, dataset = np.random.default_rng(experiment.seed), experiment.dataset
        rest = commonest_label(dataset.recordings)
        for cut, order in _ORDERS.items():
            tables = []
            for _ in range(self.repeats):
                recordings = tuple(reorder(r, cut, rest, rng) for r in dataset.recordings)
                shuffled, _ = experiment.pipeline.samples(replace(dataset, recordings=recordings))
                for fold, model in zip(experiment.folds, models, strict=True):
                    test = shuffled.take(
                        np.isin(shuffled.subjects, np.unique(samples.subjects[fold.test]))
                    )
                    output = model.predict_table(test.blind())
                    tables.append(experiment.task.predictions(test, output, dataset.classes))
            scores = experiment.task.score(experiment.task.scored(pd.concat(tables)))
            rows.append({"order": order} | {name: scores[name] for name in names})
        text = (
            f"The same models, on each person's episodes in random order. Cuts within {rest} "
            "remove position and order, but keep real onsets and recoveries: a score that drops "
            "there came from the script. Cuts at every change also splice levels that no heart "
            "produces, and show what is left without any help from neighbouring episodes."
        )
        return [Section("Without the script", text, {"script_control": pd.DataFrame(rows)})]
