import io
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import fishdata
from tests.fitting.study import examples

pytestmark = pytest.mark.slow


@pytest.fixture(params=["result", "study"])
def record(request):
    if request.param == "result":
        return request.getfixturevalue("compared")
    group = examples.group_of("$\\bad{$", 1, speed_unit="$\\u$", speed_gain=2.0)
    return examples.study_of(group + examples.group_of("b", 2, speed_unit="$\\u$"))


def test_every_figure_draws_on_the_users_axes_and_changes_nothing_else(record):
    settings = dict(matplotlib.rcParams.copy().items())
    for name in record.figures:
        figure = Figure()
        mine, ax = figure.subplots(1, 2)
        place = mine.get_position().bounds
        assert record.plot(ax, figure=name) is ax
        assert ax.has_data() or ax.texts or ax.child_axes, name
        assert (mine.has_data(), mine.get_position().bounds, figure.legends) == (False, place, []), name
        mine.remove()
        figure.draw_without_rendering()  # fails if the user's text was taken for a formula
    assert dict(matplotlib.rcParams.copy().items()) == settings


def test_the_main_figure_holds_the_fit_and_can_be_restyled(fitted):
    with matplotlib.rc_context({"font.size": 17}):
        ax = fitted.plot(Figure().subplots())
    [law] = [line for line in ax.lines if line.get_label().startswith("power law")]
    chi, speed = law.get_data()
    np.testing.assert_allclose(speed, fitted.v_max * chi**fitted.gamma)
    assert ax.xaxis.label.get_fontsize() == ax.get_legend().get_texts()[0].get_fontsize() == 17


def test_without_axes_the_figure_is_pyplots_and_takes_formulas(fitted):
    import matplotlib.pyplot as plt

    ax = fitted.plot()
    assert plt.gca() is ax
    plt.close()
    ax.set_xlabel(r"$\chi$")
    ax.figure.savefig(picture := io.StringIO(), format="svg")
    assert "Oblique" in picture.getvalue()  # set as mathematics


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda result: result.plot(figure="residual"), "Did you mean 'residuals'"),
        (lambda result: result.plot("residuals"), "figure='residuals'"),
        (lambda result: result.plot(figure="compare_chi"), "nothing to show.*speed_law"),
        (lambda result: result.to_dataframe("sumary"), "Did you mean 'summary'"),
        (lambda result: result.plot(color="reddish"), "not a matplotlib color"),
        (lambda result: result.plot(ylim=300), "not a pair"),
    ],
)
def test_a_wrong_name_gets_advice(fitted, call, words):
    with pytest.raises(fishdata.InputError, match=words):
        call(fitted)


def test_the_tables_hold_the_results_numbers(fitted):
    np.testing.assert_array_equal(fitted.to_dataframe()["speed"], fitted.modes.speed)
    np.testing.assert_array_equal(fitted.to_dataframe("residuals")["residual"], fitted.modes.residual)
    [row] = fitted.to_dataframe("summary").itertuples()
    assert (row.gamma, row.gamma_ci_high, row.verdict) == (fitted.gamma, fitted.gamma_ci[1], "quote")
    assert fitted.to_dataframe("estimators").set_index("estimator").gamma["modes"] == fitted.gamma
    assert list(fitted.to_dataframe("warnings")) == ["code", "severity", "message", "remedy"]


def faster(result, factor):
    modes = replace(
        result.modes, **{key: factor * getattr(result.modes, key) for key in ("speed", "low", "high")}
    )
    return replace(result, modes=modes, curve=replace(result.curve, speed=factor * result.curve.speed))


def test_two_results_share_one_pair_of_axes(fitted):
    figure = Figure()
    ax = faster(fitted, 3).plot(figure.subplots(), label="drug", color="red")
    fitted.plot(ax, label="control")
    legend = ax.get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["drug", "control"]
    drug, control = (to_hex(line.get_color()) for line in legend.get_lines())
    assert drug == "#ff0000" != control
    assert {to_hex(line.get_color()) for line in ax.lines} == {drug, control}
    assert figure.axes == [ax]  # no color bar is left
    assert ax.get_ylim()[1] > 3 * np.nanmax(fitted.modes.speed)


def test_every_figure_takes_a_label_a_color_and_limits(compared):
    for name in compared.figures:
        ax = compared.plot(Figure().subplots(), figure=name, label="mine", color="#123456", ylim=(0.5, 7))
        assert ax.get_ylim() == (0.5, 7)
        assert ax.get_legend() is None or "mine" in [text.get_text() for text in ax.get_legend().texts], name


def test_results_in_unlike_units_do_not_share_axes_in_silence(fitted):
    info = replace(fitted.recording.info, unit="furlong")
    other = replace(fitted, recording=replace(fitted.recording, info=info))
    with pytest.warns(UserWarning, match="furlong"):
        other.plot(fitted.plot(Figure().subplots()))


def test_a_long_tail_of_speeds_does_not_flatten_the_modes(fitted):
    slow = faster(fitted, 0.2)
    assert np.nanmax(slow.modes.speed) > 0.6 * slow.plot(Figure().subplots()).get_ylim()[1]
