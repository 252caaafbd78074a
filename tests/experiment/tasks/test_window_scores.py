import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

from runner.experiment.tasks.classes import WindowTask


@pytest.mark.parametrize("seed", range(3))
def test_each_part_is_scored_as_if_alone_and_as_scikit_learn_does(seed):
    rng, classes = np.random.default_rng(seed), np.array(["x", "y", "z"])
    proba = rng.dirichlet(np.ones(3), 200)
    table = pd.DataFrame(proba, columns=[f"p_{name}" for name in classes]).assign(
        recording=np.repeat(list("abcd"), 50),
        start_s=np.tile(np.arange(50.0), 4),
        truth=rng.choice(classes, 40).repeat(5),
        predicted=classes[proba.argmax(axis=1)],
        undecoded=rng.choice(classes, 200),
    )
    parts = [np.arange(100), np.arange(100, 200), np.flatnonzero(rng.random(200) < 0.7)]
    for rows, scores in zip(parts, WindowTask().scores_of_parts(table, parts), strict=True):
        own = table.iloc[rows]
        assert scores == pytest.approx(WindowTask().score(own))
        truth, predicted = own["truth"], own["predicted"]
        assert scores["macro_f1"] == pytest.approx(
            metrics.f1_score(truth, predicted, average="macro")
        )
        assert scores["kappa"] == pytest.approx(metrics.cohen_kappa_score(truth, predicted))
        assert scores["undecoded_accuracy"] == pytest.approx((truth == own["undecoded"]).mean())
