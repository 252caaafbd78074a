"""The warning that a model does no better than a baseline which never sees the signal."""

import math
from collections.abc import Mapping

from runner.evaluation.signal_free import DESCRIPTIONS
from runner.experiment.tasks.base import Task

_KNOWS = DESCRIPTIONS | {"median": "the median of the training subjects' values"}


def unbeaten_baselines(metrics: Mapping[str, float], metric: str, task: Task) -> list[str]:
    """A baseline is beaten only if it is worse than the model's whole interval."""
    sign, worst_end = (-1, "high") if task.lower_is_better(metric) else (1, "low")
    score = sign * metrics[metric]
    worst = min(score, sign * metrics.get(f"{metric}_ci_{worst_end}", math.nan))
    warnings = []
    for name, facts in _KNOWS.items():
        if (baseline := sign * metrics.get(f"baseline_{name}_{metric}", math.nan)) >= worst:
            how = "does not beat" if baseline >= score else "does not clearly beat"
            warnings.append(
                f"The model {how} the {name} baseline, which never sees the signal and knows "
                f"only {facts}."
            )
    return warnings
