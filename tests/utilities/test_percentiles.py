import numpy as np
import pytest

from runner.utilities.arrays import percentiles


@pytest.mark.parametrize("shape", [(1,), (2,), (37,), (20, 3), (5, 4, 2)])
@pytest.mark.parametrize("percents", [0, 15, 50, 100, (10, 50, 99)])
def test_they_are_numpys(shape, percents):
    values = np.random.default_rng(0).normal(size=shape)
    expected = np.percentile(values, percents, axis=0)
    np.testing.assert_allclose(percentiles(values, percents), expected, atol=1e-12, strict=True)
