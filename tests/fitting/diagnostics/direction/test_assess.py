from functools import cache

import numpy as np
import pandas as pd
import pytest

from benchmarks.studies.direction_errors import MECHANISMS, trials
from benchmarks.studies.mechanisms import FAMILIES, School, film
from fishdata import read_tracks
from fishdata.measuring.settings import choose_settings
from fitting import fit_gamma
from fitting.diagnostics.direction.assess import assess_direction
from fitting.estimation.samples import Excerpt
from sample_data.synthetic import School as PaperSchool
from tests.fitting.spoiled_schools import fit_spoiled, spoiled_schools

ORDER_SETS_SPEED = School("burst", order_to_speed=1.0, n=30, frames=1000)


@cache
def positions(school=ORDER_SETS_SPEED):
    return school.swim(0)


def direction(source, sigma=0.0, reading=None, **measuring):
    tracks = read_tracks(source, **reading or {})
    return assess_direction(tracks, Excerpt.of(tracks, choose_settings(tracks, **measuring), 500_000), sigma)


@cache
def plain():
    return direction(positions(), radius=1)


def found(result):
    return {name for name, arrow in result.arrows.items() if arrow.found}


def table_of(array):
    frame, particle = np.indices(array.shape[:2]).reshape(2, -1)
    return pd.DataFrame(
        {"frame": frame, "id": particle} | dict(zip("xyz", array.reshape(len(frame), -1).T, strict=False))
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mechanism", "condition"),
    [
        ("wall only", "half the frame rate, noise, gaps"),
        ("order → speed, 2", "noise, 15.0% of a step"),
        ("speed → order", "half the frame rate, noise, gaps"),
        ("both", "noise, 5.0% of a step"),
        ("crowding → speed", "unlike animals"),
    ],
)
@pytest.mark.parametrize("family", FAMILIES)
def test_a_school_of_the_study_shows_its_true_arrows_and_no_others(family, mechanism, condition):
    for trial in trials(family, mechanism, seed=0, conditions=[condition]):
        assert trial["claimed"] == trial["present"], trial


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "true_arrows"),
    [
        *((name, {"order_to_speed"}) for name in ("exact", "pixels", "steep", "slight-noise")),
        *((name, set()) for name in ("steady", "unlike-animals")),
    ],
)
def test_a_spoiled_school_shows_its_true_arrows_and_no_others(name, true_arrows):
    result = fit_spoiled(name).diagnostics.direction
    assert found(result) == true_arrows
    for arrow in true_arrows:  # Speed follows order within the frame, at any nearby setting.
        assert result.arrows[arrow].leads is False and not result.arrows[arrow].depends_on_setting


@pytest.mark.slow
@pytest.mark.parametrize("name", ["coarse-pixels", "repeated-frames", "shaking-camera", "current"])
def test_a_school_with_an_uncorrected_fault_gets_no_arrow(name):
    for arrow in fit_spoiled(name).diagnostics.direction.arrows.values():
        assert arrow.found is None and arrow.effect is None and arrow.reason


@pytest.mark.slow
def test_tracks_without_their_centroid_get_no_arrow():
    exact = spoiled_schools()["exact"]
    result = fit_gamma(exact - exact.mean(1, keepdims=True), radius=10)
    assert "drift-subtracted" in result.data_verdict.reasons
    assert all(arrow.found is arrow.effect is None for arrow in result.diagnostics.direction.arrows.values())


@pytest.mark.slow
def test_the_reversed_effect_is_that_of_the_reversed_film():
    backward = direction(positions()[::-1], radius=1)
    for name, arrow in plain().arrows.items():
        assert arrow.reversed.effect == pytest.approx(backward.arrows[name].effect, abs=0.02)
    assert plain().order_to_speed.leads  # These animals respond at their next kick.


@pytest.mark.slow
def test_a_known_current_and_an_uneven_clock_are_reversed_with_the_film():
    frames = len(positions())
    time = np.arange(frames) + 0.3 * np.sin(np.arange(frames))
    table = table_of(positions() + time[:, None, None] * [0.02, 0]).assign(time=lambda t: time[t.frame])
    reading = {"columns": "frame=frame,time=time,id=id,x=x,y=y", "flow": (0.02, 0)}
    forward = direction(table, reading=reading, radius=1, tank="none")
    table = table.assign(frame=frames - table.frame, time=frames - table.time)
    backward = direction(table, reading=reading | {"flow": (-0.02, 0)}, radius=1, tank="none")
    assert found(forward) == {"order_to_speed"}
    for name, arrow in forward.arrows.items():
        assert arrow.reversed.effect == pytest.approx(backward.arrows[name].effect, abs=1e-3)


@pytest.mark.slow
def test_each_nearby_setting_gives_what_a_run_at_that_setting_gives():
    settings = plain().order_to_speed.by_setting
    assert [(each.radius, each.step) for each in settings] == [(0.7, 1), (1.4, 1), (1, 2)]
    for each in settings[1:]:
        alone = direction(positions(), radius=each.radius, step=each.step).order_to_speed
        assert (each.effect, *each.ci, each.found) == pytest.approx((alone.effect, *alone.ci, alone.found))


def test_a_patch_that_slows_animals_is_not_taken_for_crowding():
    # Walkers that ignore each other, and slow down to a fifth around four spots of a periodic box.
    random = np.random.default_rng(0)
    place, angle = 8 * random.random((60, 2)), 2 * np.pi * random.random(60)
    path = np.empty((1000, 60, 2))
    for frame in range(len(path)):
        path[frame] = place
        pace = 1 - 0.8 * np.exp(-(((place % 4 - 2) ** 2).sum(1) ** 2))
        angle += 0.2 * random.standard_normal(60)
        place = (place + 0.15 * pace[:, None] * np.column_stack((np.cos(angle), np.sin(angle)))) % 8
    arrow = direction(path, reading={"box": 8}, radius=1).crowding_to_speed
    assert arrow.effect + 3 * arrow.se < -0.08, "without the control this would be an arrow"
    assert not arrow.found


@pytest.mark.slow
def test_the_exponent_of_the_papers_model_is_recovered_and_acts_at_once():
    school = PaperSchool(gamma=1, n=40, frames=1000, scatter=0.3, memory=0.9)
    result = direction(school.swim(0), reading={"box": school.box}, radius=school.radius)
    assert found(result) == {"order_to_speed"}
    assert result.order_to_speed.effect == pytest.approx(1, abs=0.15)
    assert result.order_to_speed.frames == 0
    assert not result.wall


@pytest.mark.slow
@pytest.mark.parametrize("response", [2, 12])
def test_the_time_scale_is_that_of_an_exponential_response(response):
    school = School(order_to_speed=1.5, response=response, n=30, frames=1000)
    arrow = direction(school.swim(0), radius=1).order_to_speed
    half_time = response * np.log(2 / (1 + np.exp(-arrow.horizon / response)))
    assert arrow.frames == pytest.approx(half_time, abs=0.75)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"neighbors": 5}, {"step": 2}, {"smooth": 5, "fill_gaps": 2}, {"wall_margin": 0.5}]
)
def test_ways_of_measuring_agree(options):
    assert found(direction(positions(), **options)) == {"order_to_speed"}


def test_units_mirroring_and_ids_change_nothing():
    other = direction(positions()[:, ::-1] * (-250, 250), reading={"fps": 25}, radius=250)
    for name, arrow in plain().arrows.items():
        assert other.arrows[name].ci == pytest.approx(arrow.ci, abs=1e-3)


@pytest.mark.slow
def test_a_tilted_plane_in_three_dimensions_gives_the_planar_answer():
    x, y = np.moveaxis(positions(), -1, 0)
    tilted = direction(np.stack((x, 0.6 * y, 0.8 * y), -1), reading={"dimensions": 3}, radius=1, tank="none")
    flat = direction(positions(), radius=1, tank="none")
    for name, arrow in flat.arrows.items():
        assert tilted.arrows[name].effect == pytest.approx(arrow.effect, abs=1e-6)


def test_velocity_columns_give_the_answer_of_the_positions():
    table = table_of(positions()[:-1])
    table[["vx", "vy"]] = np.diff(positions(), axis=0).reshape(-1, 2)
    given = direction(table, reading={"columns": "frame=frame,id=id,x=x,y=y,vx=vx,vy=vy"}, radius=1)
    assert given.order_to_speed.ci == pytest.approx(plain().order_to_speed.ci, abs=0.02)


@pytest.mark.slow
def test_animals_in_another_arena_are_no_neighbors():
    table = table_of(np.concatenate((positions(), ORDER_SETS_SPEED.swim(1)), 1))
    table["tank"] = table.id // ORDER_SETS_SPEED.n
    both = direction(table, reading={"columns": "frame=frame,id=id,x=x,y=y,arena=tank"}, radius=1)
    assert found(both) == {"order_to_speed"}
    assert both.order_to_speed.effect == pytest.approx(plain().order_to_speed.effect, abs=0.15)


@pytest.mark.slow
def test_a_high_frame_rate_is_thinned():
    path, times = positions(), np.arange(0, 999, 0.125)
    whole = times.astype(int)
    fine = path[whole] + (times - whole)[:, None, None] * (path[whole + 1] - path[whole])
    result = direction(fine, radius=1)
    assert result.step >= 4 and found(result) == {"order_to_speed"}
    assert 8 * 2 <= result.order_to_speed.frames <= 8 * 10  # the kicks are 8 of the original frames apart


def test_flickering_ids_neither_hide_nor_reverse_speed_to_order():
    path = positions(School(n=30, frames=1500, **MECHANISMS["speed → order"])).copy()
    random = np.random.default_rng(0)
    for frame, animal in zip(random.integers(1500, size=400), random.integers(30, size=400), strict=True):
        other = np.linalg.norm(path[frame] - path[frame, animal], axis=1).argsort()[1]
        path[frame, [animal, other]] = path[frame, [other, animal]]
    arrow = direction(path).speed_to_order
    assert arrow.found and arrow.effect > 0


def test_snapshots_get_no_direction_even_with_velocities_and_ids_that_recur():
    frames = np.random.default_rng(0).permutation(999)[:300]
    table = table_of(positions()[frames])
    table[["vx", "vy"]] = np.diff(positions(), axis=0)[frames].reshape(-1, 2)
    result = direction(table, reading={"columns": "frame=frame,id=id,x=x,y=y,vx=vx,vy=vy"})
    assert all(
        arrow.found is arrow.effect is None and "snapshots" in arrow.reason
        for arrow in result.arrows.values()
    )


@pytest.mark.parametrize("part", [np.s_[:40], np.s_[:, :2], np.s_[:3]])
def test_too_little_cannot_tell(part):
    result = direction(positions()[part], radius=3)
    assert all(arrow.found is None and arrow.ci is None for arrow in result.arrows.values())


def test_a_zone_that_holds_everybody_says_nothing_of_crowding():
    assert direction(film(positions(), missing=0.05), radius=100).crowding_to_speed.found is None


def test_a_constant_speed_says_nothing_of_its_effect():
    school = PaperSchool(gamma=0, n=30, frames=400)
    result = direction(film(school.swim(0), noise=0.1, box=school.box), reading={"box": school.box}, radius=2)
    assert result.order_to_speed.found is False and result.speed_to_order.found is None


def test_speed_falls_after_a_loss_of_order_and_not_before():
    losses = plain().order_losses
    before, after = (
        losses.speed[(losses.lag < 0) & (losses.lag > -8)],
        losses.speed[(losses.lag > 4) & (losses.lag < 12)],
    )
    assert np.diff(losses.chi).argmin() + 1 == np.flatnonzero(losses.lag == 0)[0]
    assert after.mean() < before.mean() - 0.05


def test_the_reversed_film_shares_the_shape_that_choosing_falls_gives_but_not_the_response():
    losses = plain().order_losses
    assert np.corrcoef(losses.chi, losses.reversed_chi)[0, 1] > 0.9
    later = (losses.lag >= 8) & (losses.lag < 12)  # Every animal has had its next kick by then.
    assert (losses.speed + 2 * losses.speed_se < losses.reversed_speed)[later].all()
