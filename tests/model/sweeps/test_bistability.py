import math

import numpy as np

from model.sweeps.bistability import find_stays


def test_stays_ignore_excursions_that_do_not_reach_the_other_branch():
    stays = find_stays(np.array([0.4, 0.8, 0.3, 0.8, 0.1, 0.5, 0.1, 0.1, 0.9, 0.9]), 0.2, 0.6)
    assert (stays.upper.tolist(), stays.start.tolist()) == ([True, False, True], [1, 4, 8])
    assert (stays.switches, stays.mean_dwell(upper=True), stays.mean_dwell(upper=False)) == (2, 5, 4)
    undecided = find_stays(np.full(5, 0.4), 0.2, 0.6)
    assert undecided.switches == 0
    assert math.isnan(undecided.mean_dwell(upper=True))


def test_brief_stays_can_be_merged_into_the_one_before():
    stays = find_stays(np.repeat([1.0, 0, 1, 0, 1], [5, 2, 4, 6, 1]), 0.2, 0.6, shortest=3)
    assert (stays.upper.tolist(), stays.length.tolist()) == ([True, False], [11, 7])
