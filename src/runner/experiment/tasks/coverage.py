"""The report's account of flagged recordings, and of the score against coverage."""

from functools import partial

import numpy as np
import pandas as pd

from runner.core.outputs import QUALITY
from runner.evaluation.coverage import kept_scores, score_by_coverage, unflagged
from runner.reporting.class_figures import coverage_curves
from runner.reporting.section import Section
from runner.storage.run_folder import Run


def coverage_section(run: Run, confidence: np.ndarray) -> Section:
    predictions, trust = run.predictions, {"confidence": confidence}
    if QUALITY in predictions and predictions[QUALITY].notna().all():
        trust[QUALITY] = predictions[QUALITY].to_numpy(float)
    curves = score_by_coverage(predictions, trust, run.classes)
    tables, point = {"score_by_coverage": curves}, None
    if "flag" in predictions:
        point = kept_scores(predictions, unflagged(predictions), run.classes)
        tables["flags"] = _flags(predictions)
    text = (
        "The headline counts every recording, flagged or not. Here the least trusted go "
        "unanswered, and coverage is the share that remains. A blank UAR has lost a whole class."
    )
    figure = partial(coverage_curves, curves, point)
    return Section("Score against coverage", text, tables, {"score_by_coverage": figure})


def _flags(predictions: pd.DataFrame) -> pd.DataFrame:
    """By true class, since a gate that turns away the sick would raise the score too."""
    flag = predictions["flag"].astype(object).where(~unflagged(predictions), "none")
    right = (predictions["truth"] == predictions["predicted"]).groupby(flag)
    by_class = pd.crosstab(flag, predictions["truth"]).add_prefix("truly ")
    table = pd.DataFrame({"recordings": right.size(), "accuracy": right.mean()}).join(by_class)
    return table.rename_axis("flag").reset_index()
