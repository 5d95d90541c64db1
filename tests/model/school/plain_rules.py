"""Rules that are simple enough for their outcome to be known."""

from dataclasses import replace

import numpy as np

from fishdata.measuring.tank import Tank
from model.school import terms
from model.school.rules import SchoolRules, Start
from model.school.running import swim
from model.school.stepping import quantile_levels

LEVEL = np.ones(terms.KNOTS)
QUIET = np.zeros((terms.KNOTS, 33))


def uniform_noise(half_width):
    return np.tile(half_width * (2 * quantile_levels(33) - 1), (terms.KNOTS, 1))


def plain_rules(**changes):
    """Everyone swims straight on at 0.1 a step, in open space."""
    knots = dict.fromkeys(terms.FEATURES.names, np.linspace(0, 1, terms.KNOTS)) | {
        "speed_score": np.linspace(-2.5, 2.5, 6)
    }
    rules = SchoolRules(
        n=30,
        fps=25.0,
        unit="cm",
        frame_spacing=1,
        time_step=1,
        tank=Tank(shape="none"),
        radius=1.0,
        start=Start(center=(2.0, 2.0), radius=1.5, milling=False, transient=0),
        knots=knots,
        pulls={"persistence": LEVEL},
        speed_score={},
        turn_noise={},
        turn_quantiles=QUIET,
        speed_score_quantiles=QUIET,
        shared_noise=0.0,
        step_lengths=np.array([0.0, 0.2]),
        jitter_along=QUIET,
        jitter_across=QUIET,
    )
    return replace(rules, **changes)


def places(rules, frames, **options):
    return np.concatenate(list(swim(rules, frames, **options))) @ [1, 1j]
