"""A window in time, and the flow of the medium."""

import re

import numpy as np
import pandas as pd
import pytest

import fishdata
import fitting
from fishdata.errors import InputError
from fitting.batch.manifest import read_manifest
from fitting.report.recording.facts import recording_length
from tests.surface import ROOT

FPS = 30


def walkers(dimensions=2, frames=120):
    """Positions of six smooth random walkers."""
    rng = np.random.default_rng(0)
    velocities = rng.normal(size=(6, dimensions)) + rng.normal(0, 0.05, (frames, 6, dimensions)).cumsum(0)
    return rng.uniform(0, 200, (6, dimensions)) + velocities.cumsum(0)


def carried(positions, flow):
    return positions + np.arange(len(positions))[:, None, None] * np.array(flow) / FPS


@pytest.mark.parametrize(
    ("seconds", "frames"),
    [("1:2", (30, 60)), ((0.1, None), (3, 120)), (":0.7", (0, 21)), ("0.11:9", (4, 120))],
)
def test_seconds_keep_the_frames_of_a_half_open_window(seconds, frames):
    tracks = fishdata.read_tracks(walkers(), fps=FPS, seconds=seconds)
    assert tracks.frames.tolist() == list(range(*frames))


@pytest.mark.parametrize(
    ("options", "hint"),
    [
        ({"seconds": "1:2"}, "fps"),
        ({"seconds": "10:20", "fps": FPS}, "3.96"),
        *(({"seconds": bad}, "START:STOP") for bad in ("2:1", "5", "1:2:3", "nan:3", 5)),
        *(({"flow": bad}, "VX,VY") for bad in ("15", "a,b", "1,inf", 15, "1,,2")),
        ({"flow": "1,2,3"}, "dimensions"),
    ],
)
def test_a_window_or_flow_that_cannot_be_used_is_refused(options, hint):
    with pytest.raises(InputError, match=hint):
        fishdata.read_tracks(walkers(), **options)


@pytest.mark.parametrize("flow", [(900, -300), (900, 0, 450)])
@pytest.mark.parametrize("options", [{}, {"step": 3, "smooth": 3, "fill_gaps": 2}])
def test_a_flow_is_taken_from_velocities_and_jumps_but_not_from_positions(flow, options):
    still = walkers(len(flow))
    still[40:42, 1] = np.nan
    still[70, 2] += 25  # a jump that is shorter than the drift of one frame
    options = options | {"fps": FPS, "radius": 80, "dimensions": len(flow)}
    expected = fishdata.measure(still, **options)
    found = fishdata.measure(carried(still, flow), flow=flow, **options)
    assert found.attrs["cleaning"] == expected.attrs["cleaning"] and found.attrs["cleaning"]["jumps"]
    for name in ("speed", "heading", "chi"):
        np.testing.assert_allclose(found[name], expected[name], atol=1e-8)
    np.testing.assert_allclose(found["x"], expected["x"] + expected["frame"] * flow[0] / FPS)


def test_what_only_drifts_has_no_heading():
    flow = (0.7, 0.1)
    table = fishdata.measure(carried(walkers()[[0] * 20], flow), fps=FPS, flow=flow, radius=50)
    assert table["speed"].max() == 0 and table["heading"].isna().all()


def test_a_flow_is_taken_from_velocity_columns():
    table = fishdata.read_tracks(walkers()).to_dataframe().assign(vx=5.0, vy=4.0)
    found = fishdata.measure(table, fps=FPS, velocity="per-second", flow="2,0", radius=50)
    np.testing.assert_allclose(found["speed"], 5)


def test_the_flow_of_tracks_follows_their_units():
    tracks = fishdata.read_tracks(walkers(), fps=FPS, unit="cm", flow=(15, 0))
    assert fishdata.read_tracks(tracks, unit="mm", fps=2 * FPS).info.flow == (300, 0)


@pytest.mark.slow
def test_a_school_in_a_current_is_fitted_as_in_still_water():
    still = fishdata.read_tracks(ROOT / "sample_data/tracks.csv", fps=FPS, frames=(0, 300))
    table = still.to_dataframe().assign(x=still.x - still.frame / 2)
    expected = fitting.fit_gamma(still, radius=10)
    found = fitting.fit_gamma(table, fps=FPS, radius=10, flow="-15,0")
    assert (found.gamma, found.speed_gain) == pytest.approx((expected.gamma, expected.speed_gain), rel=1e-4)
    compared = fitting.compare(found, table, models="school")
    assert compared.school is None and "no-school" in [notice.code for notice in compared.warnings]


@pytest.mark.slow
def test_the_report_and_inspect_give_one_duration():
    tracks = fishdata.read_tracks(ROOT / "sample_data/tracks.csv", fps=FPS, frames=(0, 300))
    tracks = tracks.take((tracks.frame < 100) | (tracks.frame >= 160))
    assert fishdata.inspect_tracks(tracks).duration == pytest.approx(10)
    assert re.search(r"\b10(\.0)? s", recording_length(fitting.fit_gamma(tracks, radius=10)))


def test_the_command_takes_a_negative_flow(command, tmp_path):
    np.save(tmp_path / "walk.npy", carried(walkers(), (-15, 0)))
    words = ("--fps", "30", "--flow", "-15,0", "--seconds", "1:2", "--out", tmp_path / "table.csv")
    assert command("measure", tmp_path / "walk.npy", *words).status == 0
    expected = fishdata.measure(walkers(), fps=FPS, frames=(30, 60))
    np.testing.assert_allclose(pd.read_csv(tmp_path / "table.csv")["speed"], expected["speed"], rtol=1e-5)


@pytest.mark.parametrize(
    ("text", "options", "noted"),
    [
        ('path,seconds,flow\na.csv,0:60,"15,0"\n', {"seconds": "0:60", "flow": "15,0"}, False),
        ("path,seconds,flow,non_focal\na.csv,600,high,yes\n", {}, False),
        ("path;flow\na.csv;1,5\n", {}, True),
        ("path,seconds\na.csv,0:60\nb.csv,60-120\n", {}, True),
    ],
)
def test_a_label_with_the_name_of_a_new_option_stays_a_label(tmp_path, text, options, noted):
    (tmp_path / "study.csv").write_text(text, "utf-8")
    manifest = read_manifest(tmp_path / "study.csv", {})
    assert manifest.entries[0].options == options
    assert options or set(manifest.entries[0].labels) == set(text.split()[0].replace(";", ",").split(",")[1:])
    assert bool(manifest.notices) == noted
