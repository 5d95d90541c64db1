import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import fitting
from fishdata.describing.measures import REPORTED
from fitting.study.records import StudyRecording, all_contrasts
from tests.test_promises import holds

from .examples import codes, contrast_in, fitted, group_of, measured, study_of


def pairs(study, quantity="gamma"):
    return [(each.group, each.reference) for each in study.contrasts if each.quantity == quantity]


def test_a_clean_study_has_the_plain_means_and_no_warning():
    study = study_of(group_of("a", 1) + group_of("b", 2))
    assert [group.gamma for group in study.groups] == pytest.approx([1, 2])
    assert [group.v_max for group in study.groups] == pytest.approx([11, 12])
    assert (study.contrasts[0].difference, study.contrasts[0].different) == (pytest.approx(1), True)
    assert codes(study) == []


def test_several_groups_are_compared_in_pairs_with_holms_correction():
    study = study_of(group_of("a", 1) + group_of("b", 1.05) + group_of("c", 2))
    assert pairs(study) == pairs(study, "v_max") == [("b", "a"), ("c", "a"), ("c", "b")]
    assert [contrast.different for contrast in study.contrasts[:3]] == [False, True, True]
    assert study.contrasts[1].p_adjusted == pytest.approx(3 * study.contrasts[1].p_value)


def test_a_reference_is_the_only_baseline():
    study = study_of(group_of("a", 1) + group_of("b", 1) + group_of("c", 2), reference="b")
    assert pairs(study) == [("a", "b"), ("c", "b")]


def test_a_group_of_one_is_never_called_different():
    study = study_of([*group_of("a", 1), fitted("lone", "b", 6)])
    assert (study.contrasts[0].difference, study.contrasts[0].different) == (pytest.approx(5), None)
    assert codes(study) == ["few-recordings"]
    assert study.to_dict()["groups"][1]["gamma_ci"] == [None, None]


def test_a_group_whose_recordings_all_failed_is_listed_but_not_compared():
    failure = StudyRecording(path="x.csv", name="x", group="b", labels={}, error="Empty.", error_kind="input")
    study = study_of([*group_of("a", 1), failure])
    assert (study.groups[1].n_recordings, study.groups[1].n_failed, study.contrasts) == (0, 1, ())
    assert "failed-recordings" in codes(study)


def test_speeds_in_different_units_are_neither_pooled_nor_compared():
    mixed = [*group_of("c", 1), fitted("odd", "c", 1, speed_unit="cm/frame", fps=None)]
    study = study_of(group_of("a", 1) + group_of("b", 1, speed_unit="px/s") + mixed + group_of("d", 1))
    assert [group.speed_unit for group in study.groups] == ["cm/s", "px/s", None, "cm/s"]
    assert math.isnan(study.groups[2].v_max)
    assert (len(pairs(study)), pairs(study, "v_max")) == (6, [("d", "a")])
    assert codes(study) == ["mixed-units"]


def test_the_recordings_own_warnings_are_counted_by_group():
    [notice] = study_of(group_of("a", 1) + group_of("b", 2, warn=["tracking-noise"])).warnings
    assert notice.code == "recording-warnings"
    assert "tracking-noise: b 3/3" in notice.message


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"radius": 6.0}, ["mixed-radius"]),
        ({"fps": 60.0}, ["mixed-settings"]),
        ({"fps": 60.0, "options": {"step": 2}}, []),
        ({"fps": 29.97}, []),
        ({"warn": ["near-transition"]}, []),
        ({"options": {"smooth": 3}}, ["mixed-settings"]),
        ({"options": {"clean": False}}, ["mixed-settings"]),
        ({"options": {"heading": True}}, ["mixed-settings"]),
        ({"options": {"body_part": "nose"}}, ["mixed-settings"]),
        ({"options": {"min_confidence": 0.9}}, ["mixed-settings"]),
        ({"options": {"non_focal": "1"}}, ["mixed-settings"]),
        ({"options": {"seconds": "0:60", "encoding": "cp1252", "seed": 3}}, []),
        ({"sha256": ("a0",)}, ["repeated-recording"]),
        ({"sha256": ("a0",), "options": {"arena": "2"}}, []),
        ({"gamma_se": math.nan}, ["equal-weights"]),
    ],
)
def test_one_unlike_recording(changes, expected):
    assert codes(study_of([*group_of("a", 1), fitted("odd", "a", 1, **changes)])) == expected


def test_a_radius_in_body_lengths_counts_as_shared():
    recordings = [fitted(f"r{n}", "a", 1, radius=3.0 * n, options={"radius": "3bl"}) for n in (1, 2, 3)]
    assert codes(study_of(recordings)) == []


def test_slips_in_the_labels_are_pointed_out():
    study = study_of([*group_of("Control", 1), *group_of("control", 1), fitted("blank", None, 9)])
    assert codes(study) == ["no-group", "similar-groups"]
    assert [group.gamma for group in study.groups] == pytest.approx([1, 1])


@pytest.mark.parametrize(
    ("first", "second", "is_similar"),
    [
        ("0.5", "0.50", True),
        ("0,5 mM", "0.50mM", True),
        ("contr\u00f4le", "contro\u0302le", True),
        ("1", "10", False),
        ("-1", "1", False),
    ],
)
def test_two_spellings_of_one_group_are_pointed_out(first, second, is_similar):
    assert codes(study_of(group_of(first, 1) + group_of(second, 1))) == ["similar-groups"] * is_similar


TRUE_MEANS = {"speed_gain": (2.0, 4.0), "order_to_speed": (0.0, 0.0), "speed_to_order": (0.1, 0.5)}


def drawn_study(rng):
    """Two groups of five, whose true values scatter around TRUE_MEANS and are estimated with error."""
    recordings = []
    for side, group in enumerate("ab"):
        for n in range(5):
            values = {}
            for quantity, means in TRUE_MEANS.items():
                spread = 0.1 * means[side] if quantity == "speed_gain" else 0.05
                se = spread * rng.uniform(0.3, 1)
                values |= {quantity: rng.normal(means[side], np.hypot(spread, se)), f"{quantity}_se": se}
            recordings.append(fitted(f"{group}{n}", group, 1.0, **values))
    return study_of(recordings)


def test_the_gain_and_the_arrows_are_pooled_and_contrasted_around_their_truth():
    rng = np.random.default_rng(0)
    studies = [drawn_study(rng) for _ in range(100)]
    for quantity, (first, second) in TRUE_MEANS.items():
        contrasts = [each for study in studies for each in all_contrasts(study) if each.quantity == quantity]
        intervals = [getattr(study.groups[1], f"{quantity}_ci") for study in studies]
        assert np.mean([low <= second <= high for low, high in intervals]) >= 0.9
        assert np.mean([each.ci[0] <= second - first <= each.ci[1] for each in contrasts]) >= 0.9
        assert np.mean([each.different for each in contrasts]) == pytest.approx(int(first != second), abs=0.1)


def test_a_recording_without_a_gain_counts_only_for_what_it_has():
    gains = [fitted(f"g{n}", "a", 1, speed_gain=gain, speed_gain_se=0.1) for n, gain in enumerate((2, 3))]
    study = study_of([*gains, fitted("none", "a", 1), *group_of("b", 2)])
    [row, _] = study.to_dataframe("groups").itertuples()
    assert (row.n_recordings, row.speed_gain_n, row.speed_gain) == (3, 2, pytest.approx(6**0.5, rel=0.005))
    assert [contrast.quantity for contrast in all_contrasts(study)] == ["gamma", "v_max"]


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ({"neighbors": 6, "radius": 2.0}, {"neighbors": 6, "radius": 3.0}, []),
        ({"neighbors": 6}, {"neighbors": 4}, ["mixed-neighborhoods"]),
        ({"neighbors": 6, "radius": 2.0}, {}, ["mixed-neighborhoods"]),
        ({"dimensions": 3}, {}, ["mixed-neighborhoods"]),
    ],
)
def test_unlike_neighborhoods_are_warned_of(first, second, expected):
    assert codes(study_of(group_of("a", 1, **first) + group_of("b", 2, **second))) == expected


def test_a_version_1_study_opens_whole_and_shows_itself():
    path = Path(__file__).parent / "fixtures" / "study-1-full.json"
    study = fitting.load_study(path)
    assert holds(study.to_dict(), json.loads(path.read_text()))
    assert all(recording.verdict for recording in study.recordings)
    assert "“drug”" in study._repr_html_()
    assert study.figures[:3] == ["forest_gamma", "forest_v_max", "curves"]


def test_many_recordings_do_not_turn_a_possible_artifact_into_an_arrow():
    def pooled(allowance):
        values = {"order_to_speed_se": 0.01, "widened": {"order_to_speed": (allowance, 0.0)}}
        values["found"] = {"order_to_speed": False}
        effects = [("a", 0.001 * n) for n in range(20)] + [("b", 0.25 + 0.001 * n) for n in range(20)]
        study = study_of([fitted(str(x), group, 1, order_to_speed=x, **values) for group, x in effects])
        contrast = all_contrasts(study)[-1]
        assert contrast.different == (contrast.ci[0] > 0)
        return [group.found["order_to_speed"] for group in study.groups], contrast.different

    assert pooled(0.0) == ([False, True], True)
    assert pooled(0.3) == ([None, None], False)


def test_recordings_that_cannot_tell_do_not_add_up_to_absent():
    def pooled(*answers):
        values = {"order_to_speed": 0.01, "order_to_speed_se": 0.01}
        members = [
            fitted(str(n), "a", 1, found={"order_to_speed": each}, **values) for n, each in enumerate(answers)
        ]
        return study_of(members).groups[0].found["order_to_speed"]

    assert pooled(*[None] * 6) is None
    assert pooled(*[False] * 5, True) is None
    assert pooled(*[False] * 4, None, None) is False


def test_arrows_are_pooled_at_one_time_scale():
    def at(name, seconds, effect):
        return fitted(name, "a", 1, order_to_speed=effect, horizons={"order_to_speed": seconds})

    study = study_of([at("slow", 2.0, -3.0), at("x", 16 / 30, 0.4), at("y", 16 / 29.97, 0.6)])
    assert (study.groups[0].order_to_speed, study.groups[0].order_to_speed_n) == (pytest.approx(0.5), 2)
    assert codes(study) == ["mixed-time-scales"]


def test_the_gain_is_pooled_and_tested_on_logarithms():
    gains = {"a": [1.1, 9.0, 2.0], "b": [4.0, 30.0, 9.0, 6.0]}
    study = study_of(
        [
            fitted(str(gain), key, 1, speed_gain=gain, speed_gain_se=0.05 * gain)
            for key in gains
            for gain in gains[key]
        ]
    )
    student = stats.ttest_1samp(np.log(gains["a"]), 0).confidence_interval()
    assert study.groups[0].speed_gain_ci == pytest.approx(np.exp(student), rel=1e-3)
    welch, contrast = (
        stats.ttest_ind(*map(np.log, (gains["b"], gains["a"])), equal_var=False),
        contrast_in(study, "speed_gain"),
    )
    assert contrast.p_value == pytest.approx(welch.pvalue, rel=1e-3)
    assert contrast.ratio_ci == pytest.approx(np.exp(welch.confidence_interval()), rel=1e-3)
    assert contrast.difference == pytest.approx(stats.gmean(gains["b"]) - stats.gmean(gains["a"]), rel=1e-3)


def test_every_measure_is_compared_by_welchs_test_and_only_within_one_unit():
    values = {"a": [0.1, 0.3, 0.2], "b": [0.5, 0.9, 0.6, 0.7]}

    def study(**changes):
        recordings = [
            fitted(
                str(x),
                group,
                1,
                **measured(**dict.fromkeys(REPORTED, x)),
                **(changes if group == "b" else {}),
            )
            for group in values
            for x in values[group]
        ]
        return study_of(recordings)

    alike, welch = study(), stats.ttest_ind(values["b"], values["a"], equal_var=False)
    assert [contrast_in(alike, name).p_value for name in REPORTED] == pytest.approx(
        [welch.pvalue] * len(REPORTED), rel=1e-3
    )
    assert [contrast.quantity for contrast in alike.contrasts] == ["gamma", "v_max"]
    assert alike.groups[0].measures["milling"].ci[0] == 0  # Student's interval would reach below it
    assert contrast_in(alike, "speed").p_overall == pytest.approx(12 * welch.pvalue, rel=1e-3)
    for changes, lost in (
        ({"unit": "px"}, {"speed", "nearest_distance", "spread", "correlation_length"}),
        ({"fps": None}, {"speed", "turning"}),
    ):
        unlike = study(**changes)
        assert REPORTED.keys() - {contrast.quantity for contrast in unlike.more_contrasts} == lost
        assert "mixed-units" in codes(unlike)


def test_a_failed_law_takes_a_recording_out_of_gamma_only_and_bad_tracks_out_of_everything():
    recordings = [
        fitted(str(speed), "a", 1, warn=warn, **measured(speed=speed))
        for speed, warn in ((1.0, []), (3.0, ["poorly-constrained"]), (50.0, ["broken-ids"]))
    ]
    [group] = study_of(recordings).without_unquotable.groups
    assert (group.count("gamma"), group.measures["speed"].mean) == (1, pytest.approx(2))


def test_the_interval_of_a_speed_stops_at_zero():
    [group] = study_of([fitted("slow", "a", 1, v_max=5.0), fitted("fast", "a", 1, v_max=15.0)]).groups
    assert group.v_max_ci == pytest.approx((0, 10 + 12.706 * 5), rel=1e-4)
