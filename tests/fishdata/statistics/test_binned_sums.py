import numpy as np
import pandas as pd
import pytest

from fishdata.statistics.binned_sums import sum_by


def test_sums_by_label_equal_those_of_pandas():
    rng = np.random.default_rng(0)
    labels, values = rng.integers(0, 5, 60), rng.normal(size=60)
    values[values > 1] = np.nan
    expected = pd.Series(values).groupby(labels).mean().reindex(range(6))
    np.testing.assert_allclose(sum_by(labels, values, 6).means(), expected)


@pytest.mark.parametrize("labels", [[0, 2], [-1, 0], [0]])
def test_a_wrong_label_is_refused_before_it_can_corrupt_memory(labels):
    with pytest.raises(ValueError, match="label"):
        sum_by(np.array(labels), np.ones(2), 2)
