"""Does the score hold when the tested people do things in another order?"""

from collections import defaultdict
from dataclasses import dataclass

import pandas as pd

from runner.core.bounds import PositiveInt
from runner.experiment.controls import OtherOrder, is_protocol
from runner.experiment.experiment import Experiment
from runner.experiment.tuning import with_suited_windows
from runner.reporting.section import Section
from runner.signal.reordering import Cut, rest_between_tasks
from runner.storage.run_folder import Run

_TITLE = "Without the script"
_SHOWN = ("balanced_accuracy", "undecoded_balanced_accuracy")
_ORDERS: dict[Cut, str] = {"rest": "reordered within rest", "changes": "reordered at every change"}


@dataclass(frozen=True, kw_only=True)
class ScriptControl:
    """The score when the tested people's episodes are put in another order."""

    repeats: PositiveInt = 3
    """How many random orders are tried."""

    def __call__(self, run: Run, experiment: Experiment) -> list[Section]:
        if not is_protocol(experiment.samples, experiment.dataset):
            return []  # the notes below the score say so
        if "tuning" in run.tables or experiment.validation.allows_overlap:
            text = (
                "This comparison of cuts is not run under tuning or a random split. The notes on "
                "the score say whether it was tested on reordered recordings."
            )
            return [Section(_TITLE, text)]
        rest = rest_between_tasks(experiment.dataset.recordings)
        orders = {cut: order for cut, order in _ORDERS.items() if rest or cut != "rest"}
        tables = defaultdict(list)
        for part in with_suited_windows(experiment):
            pipeline = part.pipeline
            settings = part.task, part.dataset.classes, pipeline.windowing, pipeline.features
            controls = [
                OtherOrder(*settings, self.repeats, part.seed, cut, order, rest)
                for cut, order in orders.items()
            ]
            results = part.loop.run(
                pipeline.estimator, part.samples, part.folds, "reordering", controls=controls
            )
            for result in results:
                for order, table in result.controls.items():
                    tables[order].append(table)
        scores = {"as recorded": run.metrics}
        scores |= {order: experiment.task.score(pd.concat(t)) for order, t in tables.items()}
        names = [name for name in _SHOWN if name in run.metrics]
        rows = [{"order": order} | {n: of[n] for n in names} for order, of in scores.items()]
        text = (
            "The same models, on each subject's episodes in random order. Cuts at every change of "
            "class leave no help from neighbouring episodes, but also create jumps in the signal "
            "that no body makes."
        )
        if rest:
            text += f" Cuts within {rest} keep the real onset and recovery of each task."
        return [Section(_TITLE, text, {"script_control": pd.DataFrame(rows)})]
