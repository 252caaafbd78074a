import numpy as np
import pandas as pd
import pytest

import runner
from runner.datasets.table import dataset_from_frame
from runner.evaluation.label_copies import label_copies


@pytest.fixture
def frame():
    time = np.tile(np.arange(400), 3)
    walks = time // 100 % 2
    return pd.DataFrame(
        {
            "subject": np.repeat(list("abc"), 400),
            "time": time,
            "measured": np.random.default_rng(0).normal(walks),
            "code": np.where(time == 0, np.nan, 3 + 4 * walks),
            "constant": 1,
            "per_person": np.repeat([1, 2, 3], 400),
            "steps": walks * np.repeat([2, 2, 3], 400),
            "label": np.where(walks, "walk", "sit"),
        }
    )


def test_only_a_channel_that_the_class_decides_is_a_copy(frame):
    dataset = dataset_from_frame(frame)
    assert len(dataset.recordings[0].channels) == 5
    assert label_copies(dataset.recordings) == ["code"]


@pytest.mark.usefixtures("workspace")
def test_a_run_warns_of_it_and_the_advice_ends_that(frame):
    def warnings(**settings):
        dataset = dataset_from_frame(frame, **settings)
        return " ".join(runner.run(dataset=dataset, model="lda", n_jobs=1).record.warnings)

    assert "Channel code has one value for each class" in warnings()
    assert "one value" not in warnings(columns={"signals": ["measured"]})
