import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fishdata.statistics.quantiles import histogram_quantile, quantile_bin, weighted_quantile


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(-9, 9), st.integers(1, 5)), min_size=1, max_size=12))
def test_a_weight_counts_like_so_many_copies_of_the_value(weighted):
    values, weights = np.array(weighted).T
    shares = [0.125, 0.5, 0.75, 1]
    expected = np.quantile(np.repeat(values, weights), shares, method="inverted_cdf")
    assert weighted_quantile(values, weights, shares).tolist() == expected.tolist()


def test_each_histogram_is_interpolated_within_its_bin():
    counts = np.array([[1, 1, 2], [0, 4, 0], [0, 0, 0]])
    edges = np.array([0.0, 1, 3, 7])
    assert quantile_bin(counts, 0.75).tolist() == [2, 1, 0]
    assert histogram_quantile(counts, edges, 0.75) == pytest.approx([5, 2.5, np.nan], nan_ok=True)
    assert histogram_quantile(counts[0], edges, 0.5) == 3
