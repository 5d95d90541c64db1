"""What the tests of studies share."""

from fishdata.describing.records import Estimate
from fishdata.notices import Notice
from fitting.study.assemble import assemble_study
from fitting.study.design import StudyDesign
from fitting.study.records import StudyRecording, all_contrasts

TRUE_GAMMAS = {"control": (0.9, 1.0, 1.1), "drug": (1.8, 2.0, 2.2)}
OPTIONS = {"box": 10, "radius": 2, "fit_only": True}
FLAGS = ("--box", 10, "--radius", 2, "--fit-only")


def fitted(name, group, gamma, *, warn=(), **changes):
    """A recording as if it had been fitted."""
    values = {
        "path": f"{name}.csv",
        "labels": {},
        "gamma_ci": (gamma - 0.1, gamma + 0.1),
        "gamma_se": 0.05,
        "v_max": 10 + gamma,
        "v_max_ci": (9 + gamma, 11 + gamma),
        "v_max_se": 0.5,
        "speed_unit": "cm/s",
        "radius": 5.0,
        "unit": "cm",
        "fps": 30.0,
        "n_samples": 1000,
        "warnings": tuple(Notice(code, "Take care.") for code in warn),
        "sha256": (name,),
        "mode_chi": (0.2, 0.6, 0.95),
        "mode_speed": (2.0, 6.0, 10.0),
    }
    return StudyRecording(name=name, group=group, gamma=gamma, **values | changes)


def group_of(group, mean, **changes):
    return [fitted(f"{group}{n}", group, mean + shift, **changes) for n, shift in enumerate((-0.1, 0, 0.1))]


def measured(**means):
    """The keyword that gives a recording these measures."""
    return {"measures": {name: Estimate(mean, (0.99 * mean, 1.01 * mean)) for name, mean in means.items()}}


def study_of(recordings, name="example", **design):
    return assemble_study(
        recordings,
        StudyDesign(**design),
        name=name,
        by=("group",),
        radius=5.0,
        radius_origin="given",
        option_columns=(),
        versions={"fit-gamma": "1.0.0", "statsmodels": "0.14.2"},
    )


def contrast_in(study, quantity):
    """Of a study with two groups."""
    [contrast] = [each for each in all_contrasts(study) if each.quantity == quantity]
    return contrast


def codes(study):
    return [notice.code for notice in study.warnings]
