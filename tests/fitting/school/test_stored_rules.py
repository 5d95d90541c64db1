"""Rules that users have stored: they run as they did, and absurd values in them are refused."""

import json
from dataclasses import replace

import numpy as np
import pytest

import fitting
from fishdata import InputError
from fishdata.measuring.tank import Tank
from fishdata.storage.json_records import to_plain

from .stored import HERE, result_with_school

TANKS = {
    "triangle": Tank.polygon(np.array([[-3.0, -2], [3, -2], [0, 3]])),
    "box": Tank.box(5),
    "open": Tank(shape="none"),
}


@pytest.mark.slow
@pytest.mark.parametrize("n", [12, 40])
@pytest.mark.parametrize("tank", ["stored", *TANKS])
def test_rules_of_version_1_run_as_in_release_1_1(tank, n):
    """The runs are short, since chaos amplifies the last digits in which machines differ."""
    result = result_with_school()
    rules = result.school.rules
    start = replace(rules.start, transient=5, center=(2.0, 2.0) if tank == "box" else rules.start.center)
    rules = replace(rules, tank=TANKS.get(tank, rules.tank), start=start)
    result = replace(result, school=replace(result.school, rules=rules))
    tracks = fitting.simulate_like(result, steps=40, n=n, seed=3)
    with np.load(HERE / "fixtures" / "runs-v1.npz") as last_frames:
        assert np.allclose(np.c_[tracks.x, tracks.y][-n:], last_frames[f"{tank}_{n}"], rtol=0, atol=1e-9)


def test_rules_of_version_2_run_as_when_they_were_stored():
    result = result_with_school(version=2)
    beside_obstacle = replace(result.school.rules.start, transient=5, center=(1.5, 0.0))
    school = replace(result.school, rules=replace(result.school.rules, start=beside_obstacle))
    tracks = fitting.simulate_like(replace(result, school=school), steps=40, seed=3)
    with np.load(HERE / "fixtures" / "runs-v2.npz") as last_frames:
        assert np.allclose(np.c_[tracks.x, tracks.y][-12:], last_frames["stored_12"], rtol=0, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("start.transient", 10**12),
        ("start.transient", -5),
        ("start.radius", None),
        ("start.center", [50, 50]),
        ("frame_spacing", 10**22),
        ("time_step", 0),
        ("fps", -30),
        ("fps", 0),
        ("radius", 1e-300),
        ("step_lengths", [1e308] * 43),
        ("step_lengths", [-1] * 43),
        ("step_lengths", [0] * 43),
        ("step_lengths", 1),
        ("corrections.jitter", [1000] * 6),
        ("pulls.telepathy", [0.1] * 6),
        ("pulls.persistence", [1, 1]),
        ("speed_score.own_speed_score", [None] * 6),
        ("turn_quantiles", [[0] * 33]),
        ("knots.chi", [0] * 6),
        ("traits", []),
        ("steering_knots", [1, 2]),
        ("steering_knots", [0] * 6),
        ("speed_noise.turning", [1e9] * 6),
        ("start.sense", 7),
        ("start.pivot", [1e300, 0]),
        ("tank.shape", "blob"),
        ("tank.radius", 3),
        ("tank.obstacles", [[[0, 0], [1, 1]]]),
    ],
)
def test_an_absurd_value_is_refused_by_name(tmp_path, field, value):
    plain = to_plain(result_with_school())
    *parents, name = field.split(".")
    record = plain["school"]["rules"]
    for parent in parents:
        record = record[parent]
    record[name] = value
    (tmp_path / "result.json").write_text(json.dumps(plain), encoding="utf-8")
    with pytest.raises(InputError, match=rf"result\.json.* {field}"):
        fitting.simulate_like(tmp_path / "result.json", steps=5)


def test_a_run_too_long_for_the_memory_is_refused_before_it_starts():
    with pytest.raises(InputError, match="simulate --like"):
        fitting.simulate_like(result_with_school(), steps=10**18)


def test_more_animals_than_the_tank_holds_are_refused():
    with pytest.raises(InputError, match="100,000"):
        fitting.simulate_like(result_with_school(), steps=1, n=100_000)


def test_an_error_in_the_callers_progress_function_is_not_blamed_on_the_memory():
    def broken(*_):
        raise ValueError("mine")

    with pytest.raises(ValueError, match="mine"):
        fitting.simulate_like(result_with_school(), steps=1, progress=broken)
