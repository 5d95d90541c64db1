from dataclasses import replace

import numpy as np
import pytest

import fishdata
import fitting
from benchmarks.studies import mechanisms
from benchmarks.studies.school_scores import Scorer, places_of
from fishdata.errors import InsufficientDataError
from fishdata.measuring.settings import MeasureSettings, choose_settings
from fishdata.measuring.tank_finding import tanks_of
from fishdata.storage.json_records import to_json
from fitting.school import calibration, learn
from fitting.school.ablation import RepeatedLaw, judge_rule
from fitting.school.learn import simulate_school
from fitting.school.moves import Moves
from fitting.school.observation import choose_time_step, observe_school
from fitting.school.records import SpeedLaw
from fitting.school.regression import fit_rules, fit_speed
from fitting.school.responses import describe_responses
from fitting.school.training_data import make_training_data
from model.school import terms
from model.school.terms import SPEED_TERMS, STEERING_TERMS
from tests.fitting.school.stored import result_with_school
from tests.model.school.plain_rules import places

SMALL = mechanisms.School("continuous", n=20, size=6, frames=2500)


@pytest.fixture(autouse=True)
def short_rounds(monkeypatch):
    monkeypatch.setattr(calibration, "ROUND_MOVES", 15_000)


def learned(source, *, radius=1, finish=True, arena=0, **options):
    tracks = source if isinstance(source, fishdata.Tracks) else fishdata.read_tracks(source, fps=25)
    settings = choose_settings(tracks, radius=radius)
    school = learn.learn_school(tracks, settings, tank=tanks_of(tracks, settings)[arena], **options)
    return learn.finish_school(school, tracks, settings) if finish else school


def fitted(tracks, settings, *, time_step=None, most=40_000):
    """The regression alone, and its training data."""
    observed = observe_school(tracks, settings, tanks_of(tracks, settings)[0])
    data = make_training_data(observed.moves, time_step or choose_time_step(observed), observed.world, most)
    return fit_rules(observed, data), data


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mechanism", "needed"),
    [
        ({"order_to_speed": 0.8}, "most"),
        ({"family": "paper", "speed_to_order": 2, "scatter": 0.45, "shared": 0.5}, "little"),
    ],
)
def test_the_school_looks_like_the_truth_and_tells_whether_chi_sets_speed(mechanism, needed, monkeypatch):
    monkeypatch.setattr(calibration, "ROUND_MOVES", 30_000)  # Shorter rounds scatter too much for an answer.
    truth = SMALL._replace(**mechanism)
    school = learned(mechanisms.film(truth.swim(1), noise=0.05, missing=0.05))
    unseen = Scorer(truth._replace(frames=8000).swim(2) @ [1, 1j], 1)
    assert school.n == 20
    assert unseen.score(places_of(simulate_school(school, frames=8000)))[0] < 0.2
    assert school.chi_test.recording.speed_gain > 1.45
    assert school.chi_test.needed == needed
    gains = np.log([school.chi_test.with_rule.speed_gain, school.chi_test.recording.speed_gain])
    assert gains[0] == pytest.approx(gains[1], rel=0.2)


@pytest.mark.slow
def test_known_curves_are_recovered():
    tracks = fishdata.read_tracks(SMALL._replace(frames=4000).swim(0), fps=25)
    settings = choose_settings(tracks, radius=1, tank="circle:0,0,3.5")
    found = describe_responses(*fitted(tracks, settings, time_step=1))
    wall, chi = found["wall"], found["chi_to_speed"]
    true_wall = 0.15 * 25 * 2 * np.maximum(1.5 - wall.at, 0) ** 2
    assert np.abs(wall.value - true_wall).mean() < 0.2 * true_wall.max()
    assert found["attraction"].high[:2].max() < 0 < found["alignment"].low[:3].min()
    assert np.abs(chi.value).max() < 1.5  # percent; speed ignores χ here


def test_a_moved_mirrored_and_relabeled_copy_gives_the_same_fit():
    positions = SMALL._replace(n=10, frames=800).swim(0)
    fits = []
    for copy in (positions, positions[:, ::-1] * [-1, 1] + [100, -7]):
        tracks = fishdata.read_tracks(copy, fps=25)
        fits.append(fitted(tracks, choose_settings(tracks, radius=1, tank="circle"), most=3000)[0])
    assert fits[0].rules.time_step == fits[1].rules.time_step
    assert np.allclose(fits[0].steering.weights, fits[1].steering.weights, atol=1e-3)
    assert np.allclose(fits[0].speed.weights, fits[1].speed.weights, atol=1e-3)


def test_every_term_that_has_a_prior_is_computed_and_fitted():
    tracks = fishdata.read_tracks(SMALL._replace(n=10, frames=400).swim(0), fps=25)
    rules = fitted(tracks, choose_settings(tracks, radius=1, tank="circle:0,0,4-circle:3.5,0,0.2"))[0].rules
    for table, curves in ((STEERING_TERMS, rules.pulls), (SPEED_TERMS, rules.speed_score)):
        assert set(curves) == {term.name for term in table if term.prior}


def test_a_non_focal_animal_is_a_neighbor_but_no_example():
    positions = SMALL._replace(n=6, frames=600).swim(0)
    positions[:, 0] = (
        (2 * np.exp(0.3j * np.arange(600))).view(float).reshape(-1, 2)
    )  # a robot, ten times faster
    tracks = fishdata.read_tracks(positions, fps=25)
    settings = choose_settings(tracks, radius=100, non_focal="0", clean=False)
    fit, data = fitted(tracks, settings, time_step=1)
    assert fit.rules.step_lengths.max() < 0.3
    assert np.bincount(data.frame).max() == 5
    assert (data.design.features[:, terms.N_NEIGHBORS] == 6).all()


@pytest.mark.slow
def test_animals_that_differ_in_speed_give_a_school_whose_animals_do():
    random = np.random.default_rng(0)
    speeds = 0.05 * np.exp(np.linspace(-0.4, 0.4, 8) + random.normal(0, 0.2, (1500, 8)))
    place = (speeds * np.exp(1j * random.normal(0, 0.3, speeds.shape).cumsum(0))).cumsum(0)
    tracks = fishdata.read_tracks(np.dstack((place.real, place.imag)) % 5, fps=25, box=5)
    moves = np.diff(places_of(simulate_school(learned(tracks, finish=False), frames=3000)), axis=0)
    log_speeds = np.log(np.abs(moves - 5 * np.round(moves / 5))).mean(0)
    assert np.allclose(log_speeds, np.log(speeds).mean(0), atol=0.1)


@pytest.mark.parametrize("sense", [1, -1])
def test_a_mill_turns_the_way_that_the_recorded_one_did(sense):
    random = np.random.default_rng(0)
    radius = np.linspace(1.5, 3, 12) + 0.01 * random.normal(size=(400, 12)).cumsum(0)
    angle = random.uniform(0, 2 * np.pi, 12) + sense * (
        random.uniform(0.05, 0.07, (400, 12)) / radius
    ).cumsum(0)
    tracks = fishdata.read_tracks(np.dstack((radius * np.cos(angle), radius * np.sin(angle))), fps=25)
    rules = fitted(tracks, choose_settings(tracks, radius=1, tank="circle:0,0,4"))[0].rules
    for seed in range(6):
        place = places(replace(rules, start=replace(rules.start, transient=5)), 10, seed=seed)
        assert np.sign(np.angle(place[1:] / place[:-1]).mean()) == sense


def test_animals_that_glide_between_kicks_give_a_school_that_does():
    """In three steps of four they go straight and slow down. In the fourth they kick, and turn homeward."""
    random = np.random.default_rng(0)
    place, move, path = random.normal(size=8) + 0j, np.full(8, 0.05 + 0j), []
    for _ in range(1500):
        turn = 0.5 * np.sin(np.angle((place.mean() - place) / move)) + random.normal(0, 0.4, 8)
        kick = random.uniform(0.04, 0.1, 8) * np.exp(1j * (np.angle(move) + turn))
        move = np.where(random.random(8) < 0.25, kick, 0.93 * move * np.exp(0.003j * random.normal(size=8)))
        path.append(place := place + move)
    tracks = fishdata.read_tracks(np.array(path).view(float).reshape(-1, 8, 2), fps=25)
    rules = fitted(tracks, choose_settings(tracks, radius=1, tank="none", clean=False), time_step=1)[0].rules
    moves = np.diff(places(rules, 1500), axis=0)
    change = np.log(moves[1:] / moves[:-1])
    is_straight = np.abs(change.imag) < 0.02
    assert is_straight.mean() == pytest.approx(0.75, abs=0.15)
    assert change.real[is_straight].std() < 0.6 * change.real[~is_straight].std()


def test_an_appended_term_is_fitted_and_plotted_and_kept_from_the_school_without_chi():
    tracks = fishdata.read_tracks(SMALL._replace(n=10, frames=400).swim(0), fps=25)
    settings = choose_settings(tracks, radius=1)
    observed = observe_school(tracks, settings, tanks_of(tracks, settings)[0])
    plot, feature = terms.PlottedCurve("new", "school_speed"), terms.FEATURES[terms.SPEED_SCORE]
    data = make_training_data(observed.moves, 1, observed.world)
    # The new term's value is a random number, which adds to the speed score with a weight of 0.2.
    value = np.random.default_rng(0).normal(size=len(data.frame))
    column = value[:, None, None] * data.design.speed[:, [terms.OWN_SPEED]]
    design = data.design._replace(speed=np.concatenate((data.design.speed, column), axis=1))
    data = replace(data, design=design, speed_score=data.speed_score + 0.2 * value)
    SPEED_TERMS.add(terms.Term("new", feature, prior=terms.BROAD, value_is_order=True, plots=(plot,)))
    try:
        fit, without_chi = fit_rules(observed, data), fit_speed(data, lambda term: not term.uses_chi)
        assert "new" in describe_responses(fit, data)
        assert len(fitting.simulate_like(result_with_school(), steps=2)) == 24
    finally:
        SPEED_TERMS.pop()
    assert fit.rules.speed_score["new"][1:-1] == pytest.approx(0.2, abs=0.06)
    assert not {"new", "chi", "new_chi", "polarization"} & set(without_chi.fields["speed_score"])


def test_without_social_terms_the_animals_ignore_each_other():
    school = learned(SMALL._replace(n=8, frames=600).swim(0), finish=False, social=False)
    rules = school.rules
    for table, curves in (
        (STEERING_TERMS, rules.pulls | rules.corrections.pulls),
        (SPEED_TERMS, rules.speed_score),
    ):
        assert not {term.name for term in table if term.social} & set(curves)
    moves = np.diff(places_of(simulate_school(school, frames=4000)), axis=0)
    polarization = np.abs((moves / np.abs(moves)).mean(1))
    assert (polarization**2).mean() == pytest.approx(1 / 8, rel=0.25)  # as for independent headings
    assert "chi" not in school.calibrated


@pytest.mark.slow
def test_only_the_given_windows_and_arena_are_learned_from():
    positions = SMALL._replace(n=8, frames=600).swim(0)
    tracks = fishdata.read_tracks(np.concatenate((positions, positions[:, :5] + 20), 1), fps=25)
    tracks = replace(tracks, arena=(tracks.particle >= 8).astype(np.int64))
    settings = choose_settings(tracks, radius=1)
    options = {"tank": tanks_of(tracks, settings)[1], "windows": [(0, 200), (300, 600)]}
    unseen = (tracks.frame // 100 == 2) | (tracks.arena == 0)
    spoiled = replace(tracks, x=np.where(unseen, tracks.y, tracks.x))
    school, again = (learn.learn_school(each, settings, **options) for each in (tracks, spoiled))
    assert to_json(school) == to_json(again)
    assert school.n == 5
    assert simulate_school(school, frames=100).x.min() > 15


@pytest.mark.slow
def test_a_traveling_group_stays_together_without_a_tank():
    positions = SMALL._replace(n=8, frames=1200).swim(0) + np.arange(1200)[:, None, None] * [0.1, 0.02]
    school = learned(positions, finish=False)
    place = places_of(simulate_school(school, frames=15_000))
    assert school.tank.shape == "none"
    assert np.abs(place[-1] - place[-1].mean()).max() < 3 * SMALL.size


def test_a_periodic_box_and_spaced_frames_carry_over():
    positions = SMALL._replace(tank=False, frames=400).swim(0)
    tracks = fishdata.read_tracks(positions, fps=25, box=6)
    run = simulate_school(learned(replace(tracks, frame=5 * tracks.frame + 2), finish=False), frames=4)
    assert (run.box, run.frames.tolist()) == (6, [0, 5, 10, 15])


def test_a_swap_of_identities_is_mended():
    positions = np.arange(40.0)[:, None, None] * [0.1, 0] + [[0, 0], [0, 1]]
    positions[20:] = positions[20:, ::-1].copy()
    moves = Moves.of(fishdata.read_tracks(positions), MeasureSettings(radius=1))
    assert np.nanmax(np.abs(moves.move)) > 1
    assert np.allclose(moves.mended[np.isfinite(moves.move)], 0.1)


def test_too_few_data_are_declined():
    with pytest.raises(InsufficientDataError, match="1,000"):
        learned(SMALL._replace(frames=40).swim(0))


def test_rules_that_run_away_are_declined(monkeypatch):
    def too_fast(*arguments):
        fit = fit_rules(*arguments)
        return fit._replace(rules=replace(fit.rules, step_lengths=np.full(2, 1.0 * fit.rules.time_step)))

    monkeypatch.setattr(learn, "fit_rules", too_fast)
    with pytest.raises(InsufficientDataError, match=r"unstable.*speed"):
        learned(SMALL._replace(n=8, frames=400).swim(0))


@pytest.mark.parametrize(
    ("real", "school", "with_fitted_rule", "without_rule", "answer"),
    [
        (2, 2, [1.9, 1.95, 2, 2], [1, 1.05, 1, 1.02], "most"),
        (2, 2, [1.9, 1.95, 2, 2], [1.9, 1.95, 1.95, 2], "little"),
        (2, 2, [2] * 4, [1, 1, 1, 1.7], None),  # One seed disagrees.
        (2, 2, [1.1] * 4, [1.05] * 4, None),  # Only the calibration supplies the gain.
        (2, 2, [2] * 4, [1, 1, 1, None], None),
        (1.3, 1.3, [1.3] * 4, [1] * 4, None),  # Another seed would move a share of so small a gain too far.
        (2, 2, [1.45] * 4, [1] * 4, None),  # The repeats agree on a share of 0.54, but other jobs need not.
        (1.05, 1.05, [1.05] * 4, [1] * 4, None),
        (2, 1.2, [1.2] * 4, [1] * 4, None),
    ],
)
def test_the_chi_test_answers_only_what_every_seed_supports(
    real, school, with_fitted_rule, without_rule, answer
):
    repeats = (RepeatedLaw(0.5, np.log(np.array(gains, float))) for gains in (with_fitted_rule, without_rule))
    test = judge_rule(SpeedLaw(0.5, real, 0.01), SpeedLaw(0.5, school, 0.01), *repeats)
    assert (test.needed, bool(test.obstacle)) == (answer, answer is None)


@pytest.mark.slow
def test_a_real_school_is_matched(recordings):
    tracks = fishdata.read_tracks(recordings / "zebrafish-100", fps=32)
    run = simulate_school(learned(tracks, radius=220), frames=3000)
    assert Scorer(places_of(tracks), 220).score(places_of(run))[0] < 0.35
