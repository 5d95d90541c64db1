"""Refuse a design that can give no comparison, before hours are spent on the fits.

Whether pairs and covariates leave anything to test does not depend on the fitted values. So the check gives
every recording random values, and then runs the very contrasts that the study would run.
"""

import math
from dataclasses import replace

import numpy as np

from fishdata.errors import InputError

from .contrasts import contrast_groups
from .design import StudyDesign, is_blank, label_number
from .groups import samples_by_group
from .quantities import QUANTITIES
from .records import Recordings


def check_design(planned: Recordings, design: StudyDesign, manifest_name: str) -> None:
    """Raise `InputError` if no two groups could be compared, even if every planned recording were fitted."""
    planned = [recording for recording in planned if recording.group is not None]
    groups = list(dict.fromkeys(str(recording.group) for recording in planned))
    if design.reference is not None and design.reference not in groups:
        raise InputError(
            f"--reference {design.reference}: there is no such group. Choose from: {', '.join(groups)}."
        )
    flags = [f"--paired {design.paired}"] if design.paired else []
    if design.covariates:
        flags.append(f"--covariates {','.join(design.covariates)}")
    if not flags:
        return
    request = f"{manifest_name}: {' with '.join(flags)}"
    if len(groups) < 2:
        raise InputError(f"{request} needs two groups to compare. Name the column that makes them with --by.")
    for name in design.covariates:
        if name in planned[0].labels:
            _check_numeric_label(request, name, planned)
    samples = samples_by_group(QUANTITIES["gamma"], _with_random_values(planned, design), design)
    reasons = [contrast.reason for contrast in contrast_groups(samples, design)]
    if all(reasons):
        raise InputError(
            f"{request} cannot be estimated, since {reasons[0]}. Check those columns, add recordings, or "
            "adjust for fewer things."
        )


def _check_numeric_label(request: str, name: str, planned: Recordings) -> None:
    cells = {each.name: each.labels[name] for each in planned if not is_blank(each.labels[name])}
    for recording, cell in cells.items():
        if not math.isfinite(label_number(cell)):
            raise InputError(
                f"{request} needs numbers, but {name} is {cell!r} for {recording}. Write numbers without a "
                "unit, or 0 and 1 for two categories. For blocks such as days or tanks, use --paired."
            )
    if len(set(map(label_number, cells.values()))) < 2:
        raise InputError(f"{request} would adjust for nothing, since {name} does not vary. Leave it out.")


def _with_random_values(planned: Recordings, design: StudyDesign) -> Recordings:
    """Give each recording a random γ, and a random label for each covariate that is yet to be measured."""
    rng = np.random.default_rng(0)
    return [
        replace(
            recording,
            gamma=rng.random(),
            labels={name: str(rng.random()) for name in design.covariates} | recording.labels,
        )
        for recording in planned
    ]
