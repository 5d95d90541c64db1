import pytest

from sample_data.synthetic import School
from tests.fitting.schools import codes, fitted

pytestmark = pytest.mark.slow


def test_a_floor_is_flagged_and_recovered():
    result = fitted(School(3, floor=0.3, scatter=0.3, memory=0.8))
    adequacy = result.diagnostics.adequacy
    floor = adequacy.laws["floor"]
    assert {"lack-of-fit", "depends-on-weights"} <= codes(result)
    assert adequacy.best == "floor"
    assert (floor.gamma, floor.v_max, floor.v_floor) == pytest.approx((3, 0.1, 0.03), rel=0.08)
    assert (
        floor.held_out_miss < adequacy.laws["power"].held_out_miss < adequacy.laws["constant"].held_out_miss
    )


@pytest.mark.parametrize(("gamma", "best"), [(0, "constant"), (2, "power")])
def test_the_simplest_true_law_is_the_best(gamma, best):
    result = fitted(School(gamma, scatter=0.3, memory=0.8))
    assert result.diagnostics.adequacy.best == best
    assert "lack-of-fit" not in codes(result)
