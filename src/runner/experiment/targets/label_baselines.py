"""The baselines of classes that never see the signal, applied to one label at a time."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from runner.core.label_sets import joined, label_columns
from runner.core.samples import UNLABELLED, Samples
from runner.evaluation.baselines import position_only
from runner.evaluation.signal_free import covariate_baselines, signal_free_baselines
from runner.evaluation.splits import testable
from runner.experiment.targets.base import Study
from runner.models.label_sets.per_label import PRESENT, as_two_classes

Baseline = Callable[[Samples, Samples], pd.DataFrame]


def label_baselines(study: Study) -> dict[str, Baseline]:
    """Position, if a recording's windows differ in their labels; and facts about recordings."""
    samples = study.samples
    assert samples.truth is not None
    sets = np.unique(np.nan_to_num(samples.truth, nan=-1), axis=0, return_inverse=True)[1]
    classes = np.where(samples.is_labelled, sets.astype(str), UNLABELLED)
    as_classes = replace(samples, truth=None).with_labels(classes)
    baselines: dict[str, Baseline] = {}
    known = samples.is_labelled
    if pd.Series(sets[known]).groupby(samples.column("recording")[known]).nunique().max() > 1:
        baselines["position"] = _by_position
    baselines |= signal_free_baselines(as_classes, study.dataset)
    baselines |= covariate_baselines(study.dataset, study.pipeline.covariates)
    return {name: partial(_for_each_label, baseline) for name, baseline in baselines.items()}


def _by_position(train: Samples, test: Samples) -> pd.DataFrame:
    return pd.DataFrame({f"p_{PRESENT}": (position_only(train, test) == PRESENT).astype(float)})


def _for_each_label(baseline: Baseline, train: Samples, test: Samples) -> pd.DataFrame:
    truths, is_tested = label_columns(train), testable(train.table)
    scores = np.zeros((len(test), len(truths)))
    for column, truth in enumerate(truths.values()):
        if (truth[is_tested] == 1).any():
            scores[:, column] = baseline(as_two_classes(train, truth), test)[f"p_{PRESENT}"]
    table = pd.DataFrame(scores, columns=[f"p_{label}" for label in truths])
    table.insert(0, "predicted", joined(scores > 0.5, list(truths)))
    return table
