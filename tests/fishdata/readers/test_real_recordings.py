"""Public recordings, against the counts that their authors give."""

import numpy as np
import pytest

from fishdata import InputError, read_tracks

from .school import codes

pytestmark = pytest.mark.slow

COUNTS = {  # format, ids, frames, fps, unit
    "zebrafish-100": ("array", 100, 300, None, "px"),
    "idtrackerai-pickled/test_trajectories_idtrackerai.npy": ("idtrackerai", 8, 508, 28, "px"),
    "idtrackerai-pickled/trajectories_with_points.npy": ("idtrackerai", 15, 1000, 32, "px"),
    "idtrackerai-v6": ("idtrackerai", 8, 508, 28, "px"),
    "beetles-200": ("matrices", 199, 887, None, "px"),
    "zebrafish-5/zebrafish_video_tracked.csv": ("tracktor", 5, 14998, None, "px"),
    "zebrafish-5/zebrafish_video_idtracked.txt": ("idtracker", 5, 14989, None, "px"),
    "zebrafish-5/zebrafish_video_toxtracked.txt": ("toxtrac", 11, 14558, None, "px"),
    "fasttrack": ("fasttrack", 14, 200, None, "px"),
    "trex-locusts": ("trex", 5, 2845, 30, "cm"),
    "trackpy": ("trackpy", 412, 5, None, "px"),
    "trackmate": ("trackmate", 73, 180, None, "px"),
    "trackr": ("trackr", 81, 2801, None, "px"),
    "deeplabcut": ("deeplabcut", 2, 27, None, "px"),
    "sleap": ("sleap", 3, 601, None, "px"),
    "animalta/single_individual_multi_arena.csv": ("animalta", 9, 19, 30, "px"),
    "animalta/variable_individuals_single_arena.csv": ("animalta", 1, 19, 30, "px"),
    "pedestrians": ("long", 75, 1657, 25, "m"),
    "giant-danio": ("deeplabcut", 8, 306, None, "px"),
    "zebrafish-ring/2_Follower_model.txt.gz": ("idtracker", 6, 27970, None, "px"),
    "headerless-wide": ("wide", 5, 301, None, "px"),
}


@pytest.mark.parametrize("name", COUNTS)
def test_counts(name, recordings):
    tracks = read_tracks(recordings / name)
    assert (tracks.info.format, len(tracks.ids), len(tracks.frames), tracks.fps, tracks.unit) == COUNTS[name]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("trex-no-y", "exported without Y"),
        ("etroplus-60", "frame=1,x=3,y=4"),
        ("zebrafish-5", "idtracked.*toxtracked.*tracked.csv"),
        ("idtrackerai-pickled", "different recordings"),
    ],
)
def test_refusals(name, message, recordings):
    with pytest.raises(InputError, match=message):
        read_tracks(recordings / name)


@pytest.mark.parametrize("names", ["idtrackerai-v6/trajectories.h5 csv", "fasttrack/tracking.db txt"])
def test_two_forms_of_one_recording_agree(names, recordings):
    name, suffix = names.split()
    first, second = read_tracks(recordings / name), read_tracks((recordings / name).with_suffix(f".{suffix}"))
    assert (first.frame.tolist(), first.ids.tolist()) == (second.frame.tolist(), second.ids.tolist())
    np.testing.assert_allclose((first.x, first.y), (second.x, second.y), atol=1e-3)


def test_etroplus_through_velocities_links_and_its_counter(recordings):
    def read(columns, **options):
        return read_tracks(recordings / "etroplus-60", columns=columns, fps=1 / 0.12, **options)

    assert len(read("frame,-,x,y,-,-,vx,vy").frames) == 247
    assert "uncertain-links" in codes(read("frame,-,x,y", link=True, frames=":30"))
    assert {"identity-swaps", "velocity-mismatch"} <= codes(read("frame,id,x,y,-,-,vx,vy"))
