import numpy as np
import pytest

from fishdata import read_tracks
from fitting import fit_gamma
from fitting.diagnostics.track_faults import periodicity_notices
from sample_data.synthetic import School
from tests.fitting.schools import codes, fitted

SCHOOL = School(1, frames=300, eta=2.5, inertia=4, tank=True, neighbors=3, scatter=0.3, memory=0.5)


def codes_for(positions):
    return codes(fit_gamma(positions, radius=SCHOOL.radius))


@pytest.mark.slow
def test_sound_tracks_raise_no_alarm():
    assert codes(fitted(SCHOOL)) == set()


@pytest.mark.slow
def test_a_counter_in_place_of_ids_is_flagged():
    positions = SCHOOL.swim(0)
    left_to_right = np.argsort(positions[..., 0], axis=1)
    assert "broken-ids" in codes_for(np.take_along_axis(positions, left_to_right[..., None], axis=1))


@pytest.mark.slow
def test_positions_rounded_to_half_a_step_are_flagged_and_finer_ones_are_not():
    positions = SCHOOL.swim(0)
    assert "coarse-positions" in codes_for(np.round(positions / 0.05) * 0.05)
    assert "coarse-positions" not in codes_for(np.round(positions, 3))


@pytest.mark.slow
def test_repeated_video_frames_are_flagged():
    positions = SCHOOL.swim(0)
    lost = np.random.default_rng(0).random(positions.shape[:2]) < 0.08
    assert "repeated-positions" in codes_for(
        np.where(lost[..., None], np.roll(positions, 1, 0), positions)[1:]
    )


@pytest.mark.slow
def test_a_periodic_box_that_was_not_given_is_flagged():
    school = School(6, n=100, frames=600)
    assert "looks-periodic" in codes_for(school.swim(1))
    assert "looks-periodic" not in codes(fitted(school, 1))


def test_a_box_larger_than_the_true_one_is_flagged():
    positions = School(6, n=100, frames=600).swim(1)
    tracks = read_tracks(positions, box=2 * np.ptp(positions))
    assert [notice.code for notice in periodicity_notices([tracks])] == ["wrong-box"]
