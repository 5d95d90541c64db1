import numpy as np
import pytest

from model.sweeps.observables import NeighborSpeeds


@pytest.mark.parametrize("shape", [(0.3, 20), (2, 2), (50, 0.8)], ids=["static", "broad", "aligned"])
def test_one_sided_deviations_match_those_of_the_stored_speeds(shape):
    rng = np.random.default_rng(1)
    neighbors, speed = np.sort(rng.choice([2, 7], 40_000)), rng.beta(*shape, 40_000)
    tally = NeighborSpeeds()
    for part in np.split(np.arange(len(speed)), 4):
        tally.add(neighbors[part], speed[part])
    assert tally.summarize()[0].tolist() == [2, 7]
    for count, samples, mean, below, above in zip(*tally.summarize(), strict=True):
        own = speed[neighbors == count]
        offsets = own - own.mean()
        assert (samples, mean) == (len(own), pytest.approx(own.mean()))
        assert below == pytest.approx(np.sqrt(np.mean(offsets[offsets < 0] ** 2)), rel=0.005)
        assert above == pytest.approx(np.sqrt(np.mean(offsets[offsets > 0] ** 2)), rel=0.005)
