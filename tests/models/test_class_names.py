"""Every classifier answers the same, however its classes are spelled."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from runner.config.composer import Composer
from runner.config.plan import make_plan
from runner.experiment.loading import load_dataset
from runner.inference.model import Model
from runner.models.base import fit_clone
from tests.support.small_presets import SMALL

SPELLINGS = {  # each in sorted order, so that ties fall alike
    "numeric": ["-1", "0", "1", "10", "2"],
    "mixed": ["007", "1.5", "2", "NA", "b"],
    "not ASCII": ["Übung", "ходьба", "休息", "走路", "🏃"],
}
WINDOWS = ["dataset.n_subjects=3", "windowing.size=20", "windowing.stride=60", "features=base"]
ONE_EPOCH = ["model.schedule.max_epochs=1"]
SYSTEMS = {
    **{
        m: [*WINDOWS, f"model={m}"]
        for m in (
            "svm",
            "linear_svm",
            "rf",
            "lda",
            "gmm",
            "mlp",
            "vote",
            "stack",
            "auto",
            "minirocket",
            "quant",
        )
    },
    "boosting": [*WINDOWS, "model=boosting", "model.max_iter=3"],
    **{
        m: [*WINDOWS, f"model={m}", *ONE_EPOCH]
        for m in ("cnn", "cnn_early", "cnn_late", "cnn_projected", "lstm", "deep_conv_lstm")
    },
    "wrapped": [
        *WINDOWS,
        "model=rf",
        "decoder=hmm",
        "clustering=activity_mean",
        "augmentation=reorder",
    ],
    **{
        name: [f"experiment=heart_sound/{name}", *SMALL[f"heart_sound/{name}"]]
        for name in ("best", "tconv", "autoencoder")
    },
}


def renamed(dataset, names):
    def rename(recording):
        if recording.labels is not None:
            return replace(recording, labels=recording.labels.rename_categories(names))
        return replace(recording, label=names.get(recording.label))

    classes = tuple(names[name] for name in dataset.classes)
    return replace(dataset, recordings=tuple(map(rename, dataset.recordings)), classes=classes)


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_spelling_of_classes_changes_no_prediction(system, workspace):
    plan = make_plan(Composer(), SYSTEMS[system])
    dataset = load_dataset(plan.loader)

    def fitted(data):
        samples, _ = plan.pipeline.samples(data)
        estimator = fit_clone(plan.pipeline.estimator, samples)
        return estimator, samples.blind()

    estimator, samples = fitted(dataset)
    expected = estimator.predict_table(samples)
    for spelling in SPELLINGS.values():
        names = dict(zip(sorted(dataset.classes), spelling, strict=False))
        estimator, samples = fitted(renamed(dataset, names))
        table = estimator.predict_table(samples)
        assert table["predicted"].tolist() == expected["predicted"].map(names).tolist()
        np.testing.assert_allclose(
            table.filter(regex="^p_"), expected.filter(regex="^p_"), atol=1e-6
        )
        if spelling is SPELLINGS["numeric"]:
            Model(replace(plan.pipeline, estimator=estimator), (), (), 1.0, "", True).save("m")
            pd.testing.assert_frame_equal(
                Model.load("m").pipeline.estimator.predict_table(samples), table
            )
