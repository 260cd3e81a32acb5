import numpy as np
import pytest
from support.regime_paths import UNEQUAL, enumerate_paths, random_observations, random_system

from msdsge.filter.kalman import prepare
from msdsge.filter.particle import particle_filter


def case(seed, regimes, periods, unequal=(), wide=False):
    rng = np.random.default_rng(seed)
    system, observations = (
        random_system(rng, regimes, unequal=unequal),
        random_observations(rng, periods, wide=wide),
    )
    return rng, prepare(system.take(0), observations)[0], enumerate_paths(system, observations)[0]


@pytest.mark.parametrize("unequal", [(), *UNEQUAL], ids="+".join)
@pytest.mark.parametrize(
    ("regimes", "periods", "wide"), [(1, 10, False), (2, 6, False), (2, 5, True), (3, 4, False)]
)
def test_enough_particles_enumerate_every_path(regimes, periods, wide, unequal):
    rng, steps, exact = case(0, regimes, periods, unequal, wide)
    terms = particle_filter(steps, regimes ** (periods - 1), rng.random(periods + 1))[0]
    assert terms.sum() == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize(
    ("regimes", "periods", "particles", "unequal"),
    [(2, 8, 2, ()), (2, 8, 6, ()), (3, 5, 4, ()), (2, 8, 6, UNEQUAL[-1])],
)
def test_few_particles_estimate_the_likelihood_without_bias(regimes, periods, particles, unequal):
    rng, steps, exact = case(1, regimes, periods, unequal)
    logs = [particle_filter(steps, particles, u)[0].sum() for u in rng.random((16000, periods + 1))]
    ratios = np.exp(np.array(logs) - exact)
    error = ratios.std() / np.sqrt(len(ratios))
    assert 0 < error < 0.01
    assert abs(ratios.mean() - 1) < 4 * error


def test_an_outlier_that_rules_out_most_particles_stays_finite():
    rng, steps, _ = case(2, 2, 6)
    steps.data[4] = 1e4
    few, everything = (particle_filter(steps, count, rng.random(7))[0] for count in (4, 32))
    assert np.isfinite(few).all()
    assert few.sum() == pytest.approx(everything.sum(), rel=0.05)
