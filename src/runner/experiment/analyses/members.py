"""How each member of a vote did alone."""

from dataclasses import dataclass

import pandas as pd

from runner.experiment.experiment import Experiment
from runner.reporting.section import Section
from runner.storage.run_folder import Run


@dataclass(frozen=True, kw_only=True)
class MemberScores:
    """A table of how each member of a vote scored alone."""

    def __call__(self, run: Run, experiment: Experiment) -> list[Section]:
        table, task = run.predictions, experiment.task
        voters = {c.removeprefix("vote_"): c for c in table.columns if c.startswith("vote_")}
        if not voters:
            return []
        shown = [
            *task.shown(run.metrics, task.objective),
            *(f"recall_{name}" for name in run.classes),
        ]
        rows = []
        for name, column in [*voters.items(), ("the vote", "predicted")]:
            scores = task.score(table.assign(predicted=table[column]))
            agrees = (table[column] == table["predicted"]).mean()
            rows.append(
                {"member": name, **{k: scores[k] for k in shown}, "agrees_with_vote": agrees}
            )
        text = "The members' own predictions, on the same folds."
        return [Section("Members of the vote", text, {"members": pd.DataFrame(rows)})]
