from bisect import bisect_left
from itertools import pairwise

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from benchmarks.studies.mechanisms import School, film
from fishdata import read_tracks
from fishdata.measuring.blocks import measure_window
from fishdata.measuring.settings import MeasureSettings
from fishdata.statistics.intervals import jackknife_error
from fitting.diagnostics.direction.paths import LagIndex, Paths
from fitting.diagnostics.direction.regression import COLUMNS, LAGS, LaggedDesign, Regressions, step_response
from fitting.diagnostics.direction.variables import measure_variables


@pytest.fixture(scope="module")
def design():
    school = School("burst", order_to_speed=1, unlike=0.3, n=30, frames=400)
    tracks = read_tracks(film(school.swim(0), missing=0.05))
    settings = MeasureSettings(radius=1.0)
    with np.errstate(invalid="ignore", divide="ignore"):
        rows = measure_window(tracks, settings)
        return LaggedDesign(measure_variables(Paths(rows, 1, None, ()), settings, 0.0))


def block_matrices(design):
    pieces = list(design.pieces())
    return [np.vstack([piece.T for block, piece in pieces if block == k]) for k in range(len(design.blocks))]


def test_coefficients_and_errors_are_those_of_statsmodels(design):
    columns, tables = COLUMNS, block_matrices(design)
    used = [
        k
        for k, (name, lag) in enumerate(columns)
        if name in ("order", "constant") or (name == "speed" and lag)
    ]
    target, present = columns.index(("speed", 0)), used.index(columns.index(("order", 0)))

    def ols(parts, **options):
        table = np.vstack(parts)
        return sm.OLS(table[:, target], table[:, used]).fit(**options)

    ours = Regressions.of(design).fit("speed", {"speed": 1, "order": 0})["order"]
    whole = ols(
        tables, cov_type="cluster", cov_kwds={"groups": np.repeat(range(len(tables)), list(map(len, tables)))}
    )
    without = [ols(tables[:k] + tables[k + 1 :]).params[present] for k in range(len(tables))]
    assert ours[:, 0] == pytest.approx([whole.params[present], *without], rel=1e-5)
    assert ours[0].sum() == pytest.approx(
        sum(p for p, k in zip(whole.params, used, strict=True) if columns[k][0] == "order"), rel=1e-5
    )
    assert jackknife_error(ours[1:, 0]) == pytest.approx(whole.bse[present], rel=0.15)


def test_a_column_is_the_mean_over_its_lags_less_the_mean_of_the_same_animal(design):
    time, speed = design.variables.paths.time, design.variables.values["speed"]
    animal = np.cumsum(np.diff(time, prepend=0) < 0)
    # The first block holds the starts of the tracks, where the longest lags have no data.
    for row, values in list(zip(design.blocks[0], block_matrices(design)[0], strict=True))[::10]:
        own = animal == animal[row]
        ago = np.where(own, time[row] - time, -1)
        for k, (shorter, longest) in enumerate(pairwise([-1, *LAGS])):
            if (in_bin := (ago > shorter) & (ago <= longest)).any():
                expected = speed[in_bin].mean() - speed[own].mean()
            assert values[COLUMNS.index(("speed", k))] == pytest.approx(expected)


@given(st.integers(0, 1000))
def test_the_response_is_that_of_a_linear_filter(seed):
    drive, feedback = np.random.default_rng(seed).normal(0, 0.1, (2, 1, 33))
    expected = lfilter(drive[0], [1, *-feedback[0, 1:]], np.ones(33))
    assert step_response(drive, feedback)[0] == pytest.approx(expected)


@given(st.sets(st.tuples(st.integers(0, 3), st.integers(-20, 20)), min_size=1), st.integers(-30, 30))
def test_a_lag_never_reaches_into_another_track(rows, lag):
    rows = sorted(rows)
    expected = [rows.index((a, t + lag)) if (a, t + lag) in rows else np.nan for a, t in rows]
    index, numbers = LagIndex(*np.array(rows).T), np.arange(len(rows))
    np.testing.assert_array_equal(index.at(numbers, lag, numbers), expected)
    values = numbers.astype(float)
    np.testing.assert_array_equal(index.previous(values), index.at(values, -1, numbers))
    np.testing.assert_array_equal(index.next(values), index.at(values, 1, numbers))
    assert index.first_from(lag).tolist() == [bisect_left(rows, (a, t + lag)) for a, t in rows]
