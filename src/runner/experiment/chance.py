"""How sure a score is: its test against chance, and the subjects that its interval needs."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from runner.core.errors import DataError
from runner.core.recording import EXTRA
from runner.evaluation.bootstrap import subjects_needed
from runner.experiment.experiment import Experiment
from runner.utilities.text import in_words

log = logging.getLogger(__name__)


def permuted_scores(experiment: Experiment, score: Callable[[Experiment], float]) -> pd.DataFrame:
    """The score of the whole pipeline on each permutation of the data; NaN if it cannot run."""
    dataset, count, scores = experiment.dataset, experiment.validation.permutations, []
    tested = [recording for recording in dataset.recordings if recording.partition != EXTRA]
    for number in range(count):
        log.info("permutation %d of %d", number + 1, count)
        rng = np.random.default_rng([experiment.seed, number])
        permuted = {r.name: r for r in experiment.target.permuted(tested, rng)}
        recordings = tuple(permuted.get(r.name, r) for r in dataset.recordings)
        try:
            scores.append(score(experiment.on(replace(dataset, recordings=recordings))))
        except DataError:  # such as a fold that is left with one class
            scores.append(math.nan)
    return pd.DataFrame({"permutation": range(1, count + 1), "score": scores})


def permutation_metrics(
    observed: float, scores: pd.Series, lower_is_better: bool
) -> dict[str, float]:
    """A permutation without a score counts as one that did as well, which can only raise p."""
    gaps = (scores - observed) * (-1 if lower_is_better else 1)
    as_good = int((~(gaps < -1e-12)).sum())
    return {
        "permutation_p": (1 + as_good) / (1 + len(scores)),
        "permutation_mean": float(scores.mean()),
    }


def permutation_note(metrics: Mapping[str, float], objective: str, scores: pd.Series) -> str:
    note = (
        f"Test against chance: p = {metrics['permutation_p']:.3g}. Over {len(scores)} permutations "
        f"of the data, the mean {in_words(objective)} was {metrics['permutation_mean']:.3f}."
    )
    if n_failed := int(scores.isna().sum()):
        note += f" {n_failed} of them could not be scored, and count against the model."
    if len(scores) < 19:
        note += " At least 19 permutations are needed to reach p = 0.05."
    return note


def sample_size_notes(
    metrics: Mapping[str, float], objective: str, wanted: float | None
) -> list[str]:
    """Unless a width is wanted, the largest round one that is at most half of the interval's."""
    low, high = (metrics.get(f"{objective}_ci_{end}", math.nan) for end in ("low", "high"))
    if not (width := high - low) > 1e-9:
        unknown = "The score has no interval, so the number of subjects needed is not estimated."
        return [unknown] if wanted else []
    if wanted is None:
        decade = 10 ** math.floor(math.log10(width / 2))
        wanted = max(step * decade for step in (1, 2, 5) if step * decade <= width / 2 + 1e-12)
    lead = f"The 95% interval of {in_words(objective)} is {width:.2g} wide"
    if width <= wanted:
        return [f"{lead}, which is already within {wanted:g}."]
    needed = max(
        subjects_needed(int(metrics["n_subjects"]), width, wanted), metrics["n_subjects"] + 1
    )
    rounded = round(needed, min(0, 1 - int(math.log10(needed))))
    return [f"{lead}. About {rounded:,.0f} subjects would narrow it to {wanted:g}."]
