import numpy as np
import pandas as pd
import pytest

from runner.features.context import mean_around
from tests.support.builders import recording, rows_as_samples


@pytest.mark.parametrize("causal", [False, True])
def test_means_are_pandas_rolling_means_within_each_sequence(causal):
    rng = np.random.default_rng(0)
    samples = rows_as_samples([recording(rng.normal(size=n), subject=str(n)) for n in (1, 4, 30)])
    values = np.where(rng.random((35, 2)) < 0.3, np.nan, rng.normal(size=(35, 2)))
    rolling = (
        pd.DataFrame(values).groupby(samples.subjects, sort=False).rolling(5, 1, center=not causal)
    )
    np.testing.assert_allclose(mean_around(values, samples, 5, causal), rolling.mean())
