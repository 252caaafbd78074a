"""What the signal adds to a model's covariates."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from runner.evaluation.bootstrap import Tallies, bootstrap_interval
from runner.evaluation.signal_free import OF_COVARIATES
from runner.experiment.tasks.base import Task
from runner.utilities.text import in_words, some_of


def signal_gain(
    task: Task,
    predictions: pd.DataFrame,
    baselines: Mapping[str, pd.DataFrame],
    objective: str,
    seed: int,
) -> dict[str, float]:
    """How much better the model does than the best baseline that has only the covariates.

    Its interval resamples the subjects, with both scores computed on the same draw.
    """
    sign = -1 if task.lower_is_better(objective) else 1
    tables = [baselines[name] for name in OF_COVARIATES if name in baselines]
    # Useless covariates can score below chance, and beating that would be no gain.
    tables += [baselines[name] for name in ("majority", "median") if tables and name in baselines]
    scores = [task.score(table).get(objective, math.nan) for table in tables]
    if np.isnan(scores).all():
        return {}
    best = int(np.nanargmax(sign * np.array(scores)))
    gain = sign * (task.score(predictions)[objective] - scores[best])
    metrics = {"covariates_alone": scores[best], "signal_gain": gain}
    with suppress(KeyError):  # not every metric is a function of sums
        own = task.subject_tallies(predictions, objective)
        alone = task.subject_tallies(tables[best], objective).of(own.subjects)
        paired = Tallies(
            own.subjects,
            np.stack([own.sums, alone.sums], axis=1),
            lambda totals: sign * (own.metric(totals[:, 0]) - alone.metric(totals[:, 1])),
        )
        low, high = bootstrap_interval(paired, seed)
        metrics |= {"signal_gain_ci_low": low, "signal_gain_ci_high": high}
    return metrics


def gain_note(covariates: Sequence[str], metrics: Mapping[str, float], objective: str) -> str:
    lead = f"The model also uses the covariates {some_of(list(covariates))}."
    if "signal_gain" not in metrics:
        return f"{lead} What they score alone is not measured for this target or objective."
    note = (
        f"{lead} Without the signal, the best {in_words(objective)} is "
        f"{metrics['covariates_alone']:.3g}, and the signal's gain over that is "
        f"{metrics['signal_gain']:.3g}"
    )
    low, high = (metrics.get(f"signal_gain_ci_{end}", math.nan) for end in ("low", "high"))
    if math.isnan(low):
        return f"{note}."
    verdict = "" if low > 0 else " The signal is not shown to add anything."
    return f"{note} (95% interval {low:.3g} to {high:.3g}).{verdict}"
