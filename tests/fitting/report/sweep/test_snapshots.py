import numpy as np
import pytest
from PIL import Image

import fitting
import model
from fishdata import InputError


def test_a_snapshot_draws_each_individual_with_a_line_proportional_to_its_speed():
    positions = np.array([[[0, 0], [5, 5], [9, 0], [9, 9]], [[0.2, 0], [5, 5.1], [9.2, 0], [np.nan, np.nan]]])
    no_speed, lines, dots = fitting.plot_snapshot(positions).axes[0].collections
    slow, fast, _ = (segment[1] - segment[0] for segment in lines.get_segments())
    assert (no_speed.get_offsets().tolist(), len(dots.get_offsets())) == ([[9, 9]], 3)
    assert slow[::-1] == pytest.approx(fast / 2)


@pytest.mark.slow
def test_animations_of_a_simulation_and_of_tracks(tmp_path):
    simulation = model.Simulation(model.Parameters(30, 8, 2, 0.1, 1, 0.3))
    fitting.write_animation(simulation, tmp_path / "model.gif", pictures=3)
    assert simulation.steps_done == 20
    fitting.write_animation(simulation.record(6), tmp_path / "tracks.gif", every=2, box=8)
    for name in ("model.gif", "tracks.gif"):
        with Image.open(tmp_path / name) as picture:
            assert picture.n_frames == 3
    with pytest.raises(InputError, match="GIF"):
        fitting.write_animation(simulation, tmp_path / "film.mp4")


def test_an_animation_takes_the_reading_option_for_a_range_of_frames(tmp_path):
    positions = model.Simulation(model.Parameters(30, 8, 2, 0.1, 1, 0.3)).record(10)
    fitting.write_animation(positions, tmp_path / "part.gif", frames=(2, 4), box=8)
    with Image.open(tmp_path / "part.gif") as picture:
        assert picture.n_frames == 2


def test_a_cube_is_seen_along_z_and_shows_itself_without_pyplot():
    simulation = model.Simulation(model.Parameters(30, 5, 2, 0.1, 1, 0.3, dimensions=3))
    figure = fitting.plot_snapshot(simulation)
    assert figure.axes[0].get_title() == "step 0, seen along z"
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.slow
def test_an_animation_replaces_only_our_own(tmp_path):
    simulation = model.Simulation(model.Parameters(30, 8, 2, 0.1, 1, 0.3))
    for _ in range(2):
        fitting.write_animation(simulation, tmp_path / "ours.gif", pictures=1)
    (tmp_path / "mine.gif").write_text("mine")
    fitting.write_animation(simulation, tmp_path / "mine.gif", pictures=1)
    assert [path.read_text() for path in tmp_path.glob("*.kept-*")] == ["mine"]
