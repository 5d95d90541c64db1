"""The difference between two groups within pairs, or at equal covariates, by least squares.

Each replicate is a row of the model

    y = β · [it is in the group] + a constant for its pair + Σ_k b_k · covariate_k + error,

and β is the difference. Without pairs, all rows share one constant.

The two groups may differ in size and in spread. The standard error of β is therefore the
heteroscedasticity-consistent HC2 (MacKinnon and White 1985, J. Econometrics 29, 305), and its t test has the
degrees of freedom of Bell and McCaffrey (2002, Survey Methodology 28, 169). With pairs and no covariate,
this is exactly the paired t test.
"""

from collections.abc import Hashable, Sequence

import numpy as np
from scipy.linalg import orth

from fishdata.array_types import Bools, Floats, Ints

from .pooling import Difference, least_error, t_test

_ROUND_OFF = 1e-8  # A relative difference below this is taken for an error of floating-point arithmetic.
_TOO_FEW = "there are too few recordings for this many pairs and covariates"


class InestimableError(Exception):
    """The data do not determine β. The message completes the sentence "There is no test, since ..."."""


def regress(
    values: Floats, in_group: Bools, pairs: Sequence[Hashable], covariates: Floats, bias: float = 0.0
) -> Difference:
    """Estimate and test β.

    ``covariates`` has a row for each value and a column for each covariate. A row with a NaN is left out.
    Without pairs, give every row the same pair. ``bias`` is as in `t_test`.

    With the design matrix X, the estimate is β = Σ a_i y_i, where a is the first row of X's pseudoinverse.
    The residuals are e = M y, with M = I − X X⁺. With d_i = a_i / √M_ii and A = diag(d) M diag(d),

        variance of β = Σ (d_i e_i)²,    degrees of freedom = (tr A)² / tr(A²).
    """
    rows, design = _design_matrix(values, in_group, pairs, covariates)
    values = values[rows]
    pseudoinverse = np.linalg.pinv(design)
    residual_maker = np.eye(len(design)) - design @ pseudoinverse
    scaled_weights = pseudoinverse[0] / np.sqrt(np.diag(residual_maker))
    se = float(np.linalg.norm(scaled_weights * (residual_maker @ values)))
    variance_form = scaled_weights[:, None] * residual_maker * scaled_weights
    df = float(np.trace(variance_form) ** 2 / np.square(variance_form).sum())
    return t_test(float(pseudoinverse[0] @ values), max(se, least_error(values)), df, bias, len(rows))


def _design_matrix(
    values: Floats, in_group: Bools, pairs: Sequence[Hashable], covariates: Floats
) -> tuple[Ints, Floats]:
    """The rows that tell something about β, and their design matrix, whose first column is the group."""
    complete = np.isfinite(values + covariates.sum(axis=1))
    in_group, covariates = in_group[complete], covariates[complete]
    if in_group.all() or not in_group.any():
        raise InestimableError("a group has no recording with all the covariates")
    pair_columns = np.array([[pair == name for name in dict.fromkeys(pairs)] for pair in pairs], float)
    pair_columns = pair_columns[complete]
    if _is_explained(in_group, pair_columns):
        raise InestimableError("no pair has a value in both groups")

    other_terms = np.column_stack([pair_columns, _standardized(covariates)])
    if _basis(other_terms).shape[1] == len(other_terms):
        raise InestimableError(_TOO_FEW)
    if _is_explained(in_group, other_terms):
        raise InestimableError("the covariates tell the groups apart, so their effects cannot be separated")

    # A row with a term to itself, such as half of a pair, has a leverage of 1. It is fitted exactly whatever
    # its value, and so tells nothing about β.
    leverages = np.square(_basis(np.column_stack([in_group, other_terms]))).sum(axis=1)
    informative = leverages < 1 - _ROUND_OFF
    in_group, other_terms = in_group[informative], other_terms[informative]
    if not informative.any() or _is_explained(in_group, other_terms):
        raise InestimableError(_TOO_FEW)
    return np.flatnonzero(complete)[informative], np.column_stack([in_group, _basis(other_terms)])


def _standardized(covariates: Floats) -> Floats:
    """The columns that vary, as z-scores, so that their units do not decide what counts as collinear."""
    varies = np.ptp(covariates, axis=0) > _ROUND_OFF * np.abs(covariates).max(axis=0)
    varying = covariates[:, varies]
    return (varying - varying.mean(axis=0)) / varying.std(axis=0)


def _is_explained(in_group: Bools, terms: Floats) -> bool:
    """Whether some combination of the columns of ``terms`` says exactly who is in the group."""
    basis = _basis(terms)
    residuals = in_group - basis @ (basis.T @ in_group)
    return bool(np.square(residuals).max() < _ROUND_OFF)


def _basis(columns: Floats) -> Floats:
    """Orthonormal columns that span the same space."""
    return orth(columns, _ROUND_OFF)
