"""The order of unnamed columns and axes."""

import numpy as np
import pytest

from fishdata import InputError, read_tracks
from tests.fishdata.readers.school import assert_holds, codes, wide_table
from tests.fishdata.readers.tables import FRAMES, POSITIONS, STEPS, headerless, message

X, Y = POSITIONS.transpose(2, 0, 1)


@pytest.mark.parametrize("clocks", [[FRAMES], [FRAMES / 25], [FRAMES, FRAMES / 25], [FRAMES / 25, FRAMES]])
@pytest.mark.parametrize("positions", [[POSITIONS], [X, Y]])
def test_pairs_or_blocks_after_any_clocks(clocks, positions):
    tracks = read_tracks(headerless(*clocks, *positions))
    assert_holds(tracks, POSITIONS)
    assert (tracks.fps, codes(tracks)) == (
        None if clocks[-1][1] == clocks[0][1] == 1 else 25,
        {"columns-guessed"},
    )


def test_gaps_show_the_pairs_of_animals_whose_motion_does_not():
    walks = np.random.default_rng(0).normal(size=(50, 4, 2)).cumsum(axis=0) + 50
    walks[7, 1] = np.nan
    assert_holds(read_tracks(headerless(walks), format="wide"), walks)
    assert_holds(read_tracks(headerless(walks[..., 0], walks[..., 1]), format="wide"), walks)


@pytest.mark.parametrize("names", [("Xall", "Yall"), ("pos_x", "pos_y"), ("xs", "ys")])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_a_matrix_for_each_axis(names, turn):
    arrays = {names[0]: X, names[1]: Y, "vx": STEPS[..., 0], "vy": STEPS[..., 1]}
    tracks = read_tracks({name: turn(values) for name, values in arrays.items()} | {"t": FRAMES / 25})
    assert_holds(tracks, POSITIONS)
    assert tracks.fps == 25


def test_rival_matrices_are_not_guessed_between():
    with pytest.raises(InputError, match=r"x=x_raw,y=y_raw.*x=x_fit,y=y_fit"):
        read_tracks({"x_raw": X, "y_raw": Y, "x_fit": X + 1, "y_fit": Y})


def test_more_individuals_than_frames_or_fewer():
    for positions in (POSITIONS, POSITIONS[:5, [3, 0, 5, 1, 4, 2]]):
        assert_holds(read_tracks(positions.swapaxes(0, 1)), positions)


@pytest.mark.parametrize(("column", "role"), [(FRAMES * 5, "frame"), (FRAMES / 25, "time")])
def test_an_unused_column_that_rises_like_a_clock(column, role):
    table = wide_table(POSITIONS).assign(Takt=column)
    assert f"--columns {role}=Takt" in message(read_tracks(table), "unused-clock")
    assert not codes(read_tracks(table, columns=f"{role}=Takt"))
    assert not codes(read_tracks(table, columns="frame=none"))


def test_a_distance_travelled_is_no_clock():
    assert not codes(read_tracks(wide_table(POSITIONS).assign(path=np.hypot(*STEPS[:, 0].T).cumsum())))
